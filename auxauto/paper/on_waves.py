"""The paper's conjectures about periodic orbits on its row, and the questions that it leaves open."""

from itertools import pairwise

import numpy as np

from auxauto.api.continuation import continue_equilibria
from auxauto.api.results import Branch, Trajectory
from auxauto.paper.claims import OPEN, ClaimChecks, Observation, listed, some, span
from auxauto.paper.evidence import Evidence, NoEvidenceError
from auxauto.paper.on_rows import localised, period_of, swing_of
from auxauto.paper.stable_stretches import T, of_type, rises
from auxauto.results.point import Point

CHECKS = ClaimChecks()
claim = CHECKS.add
_SLOW = ("start", "slow4", "slow3", "slow2", "slow1")
_LAST_FOLDS = 4
_NEAR_THE_SADDLE = 0.05
_NO_SWING = 1e-9


@claim("wave", "A branch of periodic orbits emerges from HP1 (and swings by 1% or more)")
def _emerges(e: Evidence) -> Observation:
    family, hopf = e["hopf"], e.branch["HP1"]
    first = some(of_type(family, "LPC"), "fold of cycles")[0]
    text = f"{hopf.criticality}, with a period of {family.periods[0]:.4g}; it first turns at T = {T(first):.7g}"
    return text, np.ptp(_auxin(first), axis=0).max() > 0.01 * hopf.state["a"].max()


@claim("wave", "Its orbits are localised, at its first fold (a quarter of the cells holds 90%)", "possibly")
def _is_localised(e: Evidence) -> Observation:
    folds = some(of_type(e["hopf"], "LPC"), "fold of cycles")
    (text, holds), (at_the_end, _) = (localised(np.ptp(_auxin(folds[k]), axis=0)) for k in (0, -1))
    return f"{text}; at its last fold, {at_the_end}", holds


@claim("wave", "Where is that branch stable?", OPEN)
def _family_is_stable(e: Evidence) -> Observation:
    return f"only for {_windows(e['hopf'], 8)}", _period_has_grown(e["hopf"])


@claim("wave", "How does it end? (Its folds close in, and its last orbit passes a saddle within 5%)", OPEN)
def _family_ends(e: Evidence) -> Observation:
    family = e["hopf"]
    folds = [T(point) for point in some(of_type(family, "LPC"), "fold of cycles", _LAST_FOLDS)]
    last = family.points[-1]
    auxin, saddle = _auxin(last), _saddle_of(e, last)
    distances = np.linalg.norm(auxin - saddle.state["a"], axis=1)
    gap, swings = distances.min() / distances.max(), abs(np.diff(folds[-_LAST_FOLDS:]))
    text = (
        f"in a homoclinic orbit: after {len(folds)} folds the period is {last.period:.0f}, at T = {span(folds[-2:], 6)}"
        f"; it passes within {gap:.1%} of a saddle with a peak in cell {saddle.state['a'].argmax()}"
    )
    if not (_period_has_grown(family) and rises(list(swings[::-1])) and gap < _NEAR_THE_SADDLE and saddle.unstable[1]):
        return f"followed to a period of {last.period:.0f}, where a steady state is {gap:.1%} away", False
    return text, True


@claim("wave", "The wave is a stable periodic state")
def _wave_is_stable(e: Evidence) -> Observation:
    wave = min(some(of_type(e["wave"], "UZ"), "orbit"), key=lambda point: abs(point.period - period_of(e["start"])))
    sizes = np.sort(abs(wave.multipliers))[::-1]
    return f"period {wave.period:.7g} at T = {T(wave)}; multipliers {listed(sizes[:3], 3)}", not wave.unstable[1]


@claim("wave", "Where is it stable?", OPEN)
def _wave_window(e: Evidence) -> Observation:
    value = e["start"].system.parameters["T"]
    (first, last), *others = sorted(
        some(_stable_between(e["wave"]), "stable stretch"),
        key=lambda ends: (not min(map(T, ends)) <= value <= max(map(T, ends)), -abs(T(ends[0]) - T(ends[1]))),
    )
    low, high = sorted((first, last), key=T)
    text = f"from {low.type} at T = {T(low):.8g} to {high.type} at {T(high):.8g}, and on {len(others)} other stretches"
    text += f", all within {span([T(end) for ends in [(first, last), *others] for end in ends], 7)}"
    return text, "EP" not in (first.type, last.type)


@claim("wave", "Do waves become rarer and end as T falls past HP1? (Simulated hours between trains)", OPEN)
def _wave_slows(e: Evidence) -> Observation:
    runs: list[Trajectory] = [e[name] for name in _SLOW]
    periods, below = [run.period or _time_between_trains(run) for run in runs], e["below"]
    is_gone = swing_of(below) < swing_of(e["start"]) / 4
    text = ", ".join(f"{period:.0f} at {run.system.parameters['T']}" for period, run in zip(periods, runs, strict=True))
    text += f"; {'no' if is_gone else 'a'} wave returns at {below.system.parameters['T']}"
    return text, rises(periods) and is_gone


@claim("wave", "Does its branch lead to those slow waves?", OPEN)
def _wave_ends(e: Evidence) -> Observation:
    wave = e["wave"]
    text = (
        f"{wave.steps} steps pass {len(of_type(wave, 'LPC'))} folds, with periods of {span(wave.periods, 3)}, "
        f"for T = {span(wave.parameters['T'], 6)}"
    )
    return text, wave.periods.max() >= period_of(e["slow3"])


@claim("wave", "Where is the wave born?", OPEN)
def _wave_is_born(e: Evidence) -> Observation:
    if born := [end for end in of_type(e["wave"], "EP") if end.amplitudes["a"] < _NO_SWING]:
        return f"in a Hopf point at T = {T(born[0]):.7g}", True
    train = e["train"]
    text = f"no end is reached. The quickest waves, of period {span(train.periods, 3)}, are stable for "
    return text + _windows(train, 5), False


def _auxin(orbit: Point) -> np.ndarray:
    assert orbit.orbit is not None
    return orbit.orbit["a"]


def _time_between_trains(run: Trajectory) -> float:
    """The rarest trains do not repeat exactly, so they have no period. They are counted in the middle third."""
    auxin = np.array_split(run.states["a"], 3, axis=1)[1].max(axis=1)
    passages = run.times[auxin > (np.median(auxin) + auxin.max()) / 2]
    pauses = np.diff(passages)
    arrivals = some(list(passages[1:][pauses > pauses.max(initial=0) / 2]), "train of waves", 3)
    return float(np.diff(arrivals).mean())


def _period_has_grown(family: Branch) -> bool:
    return family.stop_reason in ("max_period", "infinite_period")


def _saddle_of(e: Evidence, orbit: Point) -> Point:
    """Find the steady state next to the orbit's slowest state."""
    if orbit.orbit is None or orbit.times is None:
        raise NoEvidenceError("The branch ends without an orbit.")
    slowest = np.argmin(np.linalg.norm(np.diff(_auxin(orbit), axis=0), axis=1) / np.diff(orbit.times))
    guess, values = {name: states[slowest] for name, states in orbit.orbit.items()}, (T(orbit), T(orbit) + 0.1)
    return e.extra("saddle", continue_equilibria, orbit.system, "T", values, guess=guess, max_steps=1).points[0]


def _stable_between(family: Branch) -> list[tuple[Point, Point]]:
    """Return the two ends of each stable stretch."""
    changes = [point for point in family if point.type != "UZ"]
    return [(first, last) for first, last in pairwise(changes) if not first.unstable[1]]


def _windows(family: Branch, digits: int) -> str:
    # A Hopf point has no side of its own.
    stretches = [ends for ends in _stable_between(family) if not ends[1].unstable[0]]
    return "T = " + " and ".join(sorted(span(map(T, ends), digits) for ends in stretches)) if stretches else "no T"
