"""Why a run ended, in words that say what to try."""

from typing import NamedTuple

from auxauto.continuation.settings import Settings
from auxauto.results.schema import Outcome
from auxauto.results.storage.transaction import ACCIDENTS

_DONE = {
    "range": "Reached the end of the range, at {place}.",
    "max_folds": "Stopped at fold {settings.max_folds}, as asked.",
    "max_steps": "Stopped at step {settings.max_steps}, as asked, at {place}.",
    "bogdanov_takens": "The Hopf curve ends in a Bogdanov-Takens point, at {place}.",
    "hopf": "The orbits shrink into a Hopf point, at {place}.",
    "shrunk": "The orbits shrink into a steady state near {place}, where no simple Hopf point could be located.",
    "infinite_period": "The period grows without end at {place}, where the orbits run into a steady state.",
    "vertical": "The family is vertical: its orbits grow while the parameter stays at {place}, and a second "
    "multiplier stays 1. The model has a conserved quantity there, or is linear. Move another parameter to unfold it.",
    "resonance": "The pair of multipliers meets on the real axis at {place}, in a 1:1 or 1:2 resonance.",
    "shrunk_to_bogdanov_takens": "The homoclinic orbits shrink into a Bogdanov-Takens point, near {place}.",
    "not_hyperbolic": "Stopped at {place}, shortly before the saddle of the homoclinic orbits meets a fold or a Hopf "
    "point.",
    "period_halving": "The orbits merge with those of half their period, near {place}.",
    "max_period": "Stopped at {place}, where the period passes its limit. That limit is {settings.max_period:.6g}. "
    "A period that grows without end marks a homoclinic orbit, or a fold of steady states on the cycle. "
    "Raise max_period to go on.",
    "closed_loop": "The branch is a closed loop, and is back at its start.",
}
_SHORT = {
    "step_limit": "Stopped at {place}, at the limit of {settings.step_limit:,} steps. "
    "Resume with a higher max_steps, or set max_folds to end sooner.",
    "interrupted": "Interrupted at {place}. What was certified so far is kept, and can be resumed.",
    "no_convergence": "No convergence beyond {place}. {cause} The branch may end here, or the model may be "
    "undefined or not smooth. Check the model near this state, end the range sooner, or try a smaller max_step.",
    "unbounded": "Stopped at {place}. {cause}",
    "not_conserved": "Stopped at {place}. {cause}",
    "no_landing": "Stopped at {place}. {cause}",
    "engine_failed": "Stopped at {place}. {cause}",
}
_ON_ORBITS = {
    "no_convergence": "No convergence beyond {place}. {cause} The orbits may end here. "
    "End the range sooner, or try more intervals or a smaller max_step.",
}
_ON_CURVES = {"shrunk": "The orbits shrink into a steady state near {place}, at a point of a Hopf curve."}
_ON_LOOPS = {"step_limit": "Stopped at {place}, at the limit of {settings.step_limit:,} steps. Resume with max_steps."}
FINAL = frozenset(_DONE) - {"range", "max_folds", "max_steps", "max_period"}
"""For these reasons the curve itself ends, so no other settings take it further."""


class Stop(NamedTuple):
    """A stop says why one end of a curve is where it is."""

    reason: str
    cause: str = ""
    value: float = 0.0


def outcome_of(stops: list[Stop], settings: Settings, kind: str) -> Outcome:
    """Sum up the stops at the one or two ends. An accident counts most, and then any other stop that fell short."""
    wordings, of_orbits = _DONE | _SHORT, kind == "orbits"
    wordings |= _ON_ORBITS if of_orbits else _ON_LOOPS if kind == "hysteresis" else _ON_CURVES
    messages = [
        wordings[reason].format(place=f"{settings.param}={value:.8g}", settings=settings, cause=cause)
        for reason, cause, value in (stops[:1] if stops[0] is stops[-1] else stops)
    ]
    if len(messages) == 2 and not of_orbits:
        messages = [f"First end: {messages[0]}", f"Last end: {messages[1]}"]
    # Where both ends count alike, a curve gives the reason of its first end, and orbits that of their last.
    reasons = [stop.reason for stop in stops]
    short = [reason for reason in reasons if reason not in _DONE][:: -1 if of_orbits else 1]
    done = reasons[0] if reasons[-1] == "range" and not of_orbits else reasons[-1]
    reason = next((reason for reason in (*ACCIDENTS, *short) if reason in short), done)
    outcome: Outcome = {"stop_reason": reason, "stop_message": " ".join(messages), "complete": not short}
    return {**outcome, "ends": reasons} if len(stops) == 2 else outcome
