"""Why a run ended, in words that say what to try."""

from typing import Any

from auxauto.continuation.settings import Settings

_DONE = {
    "range": "Reached the end of the range, at {place}.",
    "max_folds": "Stopped at fold {settings.max_folds}, as asked.",
    "max_steps": "Stopped at step {settings.max_steps}, as asked, at {place}.",
    "bogdanov_takens": "The Hopf curve ends in a Bogdanov-Takens point, at {place}.",
    "hopf": "The orbits shrink into a Hopf point, at {place}.",
    "shrunk": "The orbits shrink into a steady state near {place}, where no simple Hopf point could be located.",
    "infinite_period": "The period grows without end at {place}, where the orbits run into a steady state.",
    "period_halving": "The orbits merge with those of half their period, near {place}.",
    "max_period": "Stopped at {place}, where the period passes its limit. {cause}",
    "closed_loop": "The branch is a closed loop, and is back at its start.",
}
_SHORT = {
    "step_limit": "Stopped at {place}, at the limit of {settings.step_limit:,} steps. "
    "Resume with a higher max_steps, or set max_folds to end sooner.",
    "interrupted": "Interrupted at {place}. What was certified so far is kept, and can be resumed.",
    "no_convergence": "No convergence beyond {place}. {cause} The branch may end here, or the model may be "
    "undefined or not smooth. Check the model near this state, end the range sooner, or try a smaller max_step.",
    "unbounded": "Stopped at {place}. {cause}",
    "engine_failed": "Stopped at {place}. {cause}",
}
_ON_ORBITS = {
    "step_limit": "Stopped at {place}, at the limit of {settings.step_limit:,} steps. "
    "Go on from the end point, or give a higher max_steps.",
    "interrupted": "Interrupted at {place}. The orbits so far are kept, and a new run can start from the end point.",
    "no_convergence": "No convergence beyond {place}. {cause} The orbits may end here. "
    "End the range sooner, or try more intervals or a smaller max_step.",
}


def outcome(reason: str, cause: str, settings: Settings, value: float, of_orbits: bool = False) -> dict[str, Any]:
    wording = (_DONE | _SHORT | (_ON_ORBITS if of_orbits else {}))[reason]
    message = wording.format(place=f"{settings.param}={value:.8g}", settings=settings, cause=cause)
    return {"stop_reason": reason, "stop_message": message, "complete": reason in _DONE}
