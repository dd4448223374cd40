"""What a simulation came to: a steady state, a cycle, or neither."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Floats
from auxauto._base.text import counted
from auxauto.linalg.factoriser import Factoriser, matrix_norm
from auxauto.linalg.lu import SingularError
from auxauto.results.point import plain_entry
from auxauto.results.schema import PointEntry
from auxauto.results.trajectory import END
from auxauto.simulation.eigenmodes import eigenvalues
from auxauto.simulation.flow import Flow
from auxauto.simulation.periods import near_repeat, settled_repeat
from auxauto.simulation.poincare import SectionPoint
from auxauto.system import System
from auxauto.system.layout import layout_of

_ARRIVED = 1e-5
_NOISE = 30
_NEWTON_STEPS = 12


class Classification(NamedTuple):
    motion: str | None = None
    text: str = ""
    period: float | None = None
    mismatch: float | None = None
    is_settled: bool = False
    point: PointEntry | None = None
    """A steady state has this entry in the summary, whose rows are the `vectors`."""
    vectors: tuple[Floats, ...] = ()


def classify_motion(flow: Flow, state: Floats, points: Sequence[SectionPoint]) -> Classification:
    system, plan = flow.system, flow.plan
    steady = _steady_near(system, state, flow.scales)
    if steady is not None and abs((steady - state) / flow.scales).max() <= max(_ARRIVED, _NOISE * plan.tolerance):
        return _at_rest(system, steady)
    repeat = settled_repeat(points, _NOISE * plan.tolerance)
    if repeat and plan.until - points[-1].time <= 1.05 * repeat.period:
        text = f"The motion is periodic, with period {repeat.period:.6g}."
        return Classification("periodic", text, repeat.period, repeat.mismatch, is_settled=True)
    if near := near_repeat(points, plan.until):
        repeat, trend = near
        if steady is not None and not len(eigenvalues(system, steady).growing):
            return Classification(
                "neither",
                f"The motion is neither steady nor periodic yet: it swings about a stable state every "
                f"{repeat.period:.3g} or so, and may be dying out. Run it for longer.",
            )
        change = "is modulated or settling" if abs(trend) < 1e-3 else "is growing" if trend > 0 else "is shrinking"
        return Classification(
            "periodic",
            f"The motion is only nearly periodic, with a period of about {repeat.period:.3g}: each cycle differs "
            f"from the last by {100 * repeat.mismatch:.2g}%, and the amplitude {change}. "
            "A longer run may end otherwise.",
            *repeat[:2],
        )
    return Classification(
        "neither",
        "The motion is neither steady nor periodic. It may be irregular, or need a longer run: "
        "a period shows after three cycles or more.",
    )


def _at_rest(system: System, state: Floats) -> Classification:
    spectrum = eigenvalues(system, state)
    unstable = len(spectrum.growing)
    if unstable:
        text = (
            f"The state is steady but unstable, with {counted(unstable, 'growing eigenvalue')}: "
            "nothing has disturbed it enough. Start with noise or a push."
        )
    elif not spectrum.complete:
        text = "The state is steady. Its stability could not be decided."
    elif spectrum.values.real.max(initial=-np.inf) >= -1e-11 * spectrum.size:
        text = "The state is steady. No eigenvalue grows, but one lies on the axis, as when a pattern can drift."
    else:
        text = "The state is steady and stable."
    entry = plain_entry(END, "EP", system.parameters, unstable, 0)
    entry["residual"] = float(abs(system.rhs(state)).max())
    return Classification("steady", text, is_settled=True, point=entry, vectors=(state, np.zeros_like(state)))


def _steady_near(system: System, state: Floats, scales: Floats) -> Floats | None:
    """Run Newton's method with a slightly shifted Jacobian, which keeps conserved amounts where they are."""
    factorise = None
    for _ in range(_NEWTON_STEPS):
        if not np.isfinite(state).all():
            return None
        rates, jacobian = system.rhs(state), system.jacobian(state)
        if np.all(abs(rates) <= 1e-15 * (abs(jacobian) @ abs(state))) or not rates.any():
            return state
        factorise = factorise or Factoriser(jacobian, layout_of(system))
        try:
            step = factorise(jacobian, 1e-12 * matrix_norm(jacobian))(rates)
        except SingularError:
            return None
        state = state - step
        if abs(step / scales).max() <= 1e-9:
            return state
    return None
