"""The claims about rows of cells: Figures 1 to 7."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from auxauto import models
from auxauto.api.continuation import continue_bifurcation, continue_equilibria
from auxauto.api.results import Branch, Trajectory
from auxauto.api.simulation import simulate
from auxauto.paper.claims import ClaimChecks, Observation, as_printed, listed, some, span
from auxauto.paper.evidence import Evidence, NoEvidenceError
from auxauto.paper.stable_stretches import Stretch, T, inner_stretches, of_type, peaks_of, rises, stretches
from auxauto.simulation.eigenmodes import eigenvalues
from auxauto.system import System
from auxauto.theory.api import asymptotics
from auxauto.tissue import Tissue

CHECKS = ClaimChecks()
claim = CHECKS.add
_ROUNDING = 1e-9
_JUST_PAST = 0.0015
_FITTED_TRANSPORT = 2.132635


@claim("fig01", "With joined edges the flat state exists for all T")
def _flat_when_joined(e: Evidence) -> Observation:
    spread = max(np.ptp(e[step].states["a"], axis=1).max() for step in ("ring", "torus"))
    return f"cells differ by at most {spread:.1g}", spread < _ROUNDING


@claim("fig01", "There it loses stability in a Turing bifurcation")
def _turing(e: Evidence) -> Observation:
    firsts = [some(of_type(e[step], "BP", "HB", "LP"), "bifurcation")[0] for step in ("ring", "torus")]
    return ", ".join(f"{point.type} at T = {T(point):.4g}" for point in firsts), all(p.type == "BP" for p in firsts)


@claim("fig01", "With free edges it exists only at T = 0")
def _not_flat_when_free(e: Evidence) -> Observation:
    spreads = [np.ptp(e[step].states["a"], axis=1) for step in ("row", "sheet")]
    at_zero, beyond = max(spread[0] for spread in spreads), min(spread[1:].min() for spread in spreads)
    later = "every" if beyond > _ROUNDING else "not every"
    return f"cells differ by {at_zero:.1g} at T = 0, and are uneven at {later} later step", at_zero < _ROUNDING < beyond


@claim("fig01", "With free edges, stable patterns with different numbers of peaks share one T")
def _coexistence(e: Evidence) -> Observation:
    most = []
    for found in (stretches(e[step]) for step in ("row", "sheet")):
        values = [T(end) for stretch in found for end in stretch[:2]]
        most.append(max(len({len(stretch.peaks) for stretch in found if stretch.covers(value)}) for value in values))
    return f"up to {most[0]} on the row, {most[1]} on the sheet", min(most) > 1


def _slopes(system: System, D: float) -> np.ndarray:
    return asymptotics(system.with_parameters(D=D), order=1).eta["a"]


@claim("fig02", "The closed forms of a* and p* are the homogeneous state")
def _homogeneous(e: Evidence) -> Observation:
    k, found = e.system.parameters, e.system.homogeneous_state()
    a = (-1 + (1 + 4 * k["kappa_IAA"] * k["rho_IAA"] / k["mu_IAA"]) ** 0.5) / (2 * k["kappa_IAA"])
    p = (-1 + (1 + 4 * k["kappa_PIN"] * (k["rho_PIN0"] + k["rho_PIN"] * a) / k["mu_PIN"]) ** 0.5) / (2 * k["kappa_PIN"])
    return listed(found.values(), 7), np.allclose([a, p], list(found.values()), rtol=_ROUNDING)


@claim("fig02", "Without diffusion, only a peak in the last cell but one and a dip in the last")
def _last_two_cells(e: Evidence) -> Observation:
    slopes = _slopes(e.system, 0)
    moved = np.count_nonzero(abs(slopes) > _ROUNDING)
    return f"{moved} cells move; the last two at {listed(slopes[-2:])}", moved == 2 and slopes[-2] > 0 > slopes[-1]


@claim("fig02", "That peak's slope in T, by the printed formula", "8.713886")
def _printed_slope(e: Evidence) -> Observation:
    return as_printed(_slopes(e.system, 0)[-2], "8.713886")


@claim("fig02", "With PIN fixed at p*, auxin has the same profile")
def _fixed_pin(e: Evidence) -> Observation:
    fixed = System(models.Model.read("smith-fixed-pin"), e.system.tissue, p=e.system.homogeneous_state()["p"])
    difference = abs(_slopes(fixed, 0) - _slopes(e.system, 0)).max()
    return f"slopes differ by {difference:.1g}", difference < _ROUNDING


@claim("fig02", "Diffusion (D = 0, 0.06, 0.18) lowers the peak and spreads it")
def _diffusion(e: Evidence) -> Observation:
    excess = [np.maximum(_slopes(e.system, D), 0) for D in (0, 0.06, 0.18)]
    heights, widths = [peak.max() for peak in excess], [peak.sum() / peak.max() for peak in excess]
    return f"heights {listed(heights, 3)}; widths {listed(widths, 3)}", rises(heights[::-1]) and rises(widths)


@claim("fig02", "The condition at the far end does not affect this")
def _far_end(e: Evidence) -> Observation:
    difference = abs(_slopes(_row(e, "free"), 0.18) - _slopes(e.system, 0.18))[-5:].max()
    return f"a free end changes slopes by {difference:.1g}", difference < _ROUNDING


def _snake(e: Evidence) -> list[Stretch]:
    return some(inner_stretches(e["full"]), "stable stretch on the snake", 2)


def _regular_folds(e: Evidence) -> list[float]:
    """Return T at the folds from TP2 to the last one before the last stable stretch."""
    return [T(fold) for fold in of_type(e["full"], "LP")[1:] if fold.step <= _snake(e)[-1].first.step]


@claim("fig03", "The low peak grows steadily up to TP1")
def _steady_growth(e: Evidence) -> Observation:
    fold = e.branch["TP1"]
    heights = [*e.branch.states["a"][: fold.step].max(axis=1), fold.state["a"].max()]
    return f"from {heights[0]:.4g} to {heights[-1]:.4g}", rises(heights)


@claim("fig03", "It first loses stability at a Hopf point, HP1, at about this T", "2.1")
def _first_hopf(e: Evidence) -> Observation:
    first = stretches(e.branch)[0].last
    value, holds = as_printed(T(first), "2.1")
    return f"{first.type} at {value}", holds and first.type == "HB"


@claim("fig03", "TP1 lies at about this T", "2.2")
def _first_fold(e: Evidence) -> Observation:
    return as_printed(T(e.branch["TP1"]), "2.2")


@claim("fig03", "The left folds line up at about this T", "1.9")
def _left_folds(e: Evidence) -> Observation:
    return as_printed(_regular_folds(e)[::2], "1.9")


@claim("fig03", "The right folds line up at about this T", "2.5")
def _right_folds(e: Evidence) -> Observation:
    return as_printed(_regular_folds(e)[1::2], "2.5")


@claim("fig03", "Each stable stretch of the snake lies between two Hopf points")
def _between_hopf_points(e: Evidence) -> Observation:
    ends = [end.type for stretch in _snake(e) for end in stretch[:2]]
    return f"{ends.count('HB')} of {len(ends)} ends are Hopf points", set(ends) == {"HB"}


@claim("fig03", "Folds and those Hopf points alternate regularly")
def _alternation(e: Evidence) -> Observation:
    folds = of_type(e["full"], "LP")
    between = [sum(a.last.step <= fold.step <= b.first.step for fold in folds) for a, b in pairwise(_snake(e))]
    return f"folds between stable stretches: {span(between)}", len(set(between)) == 1


@claim("fig03", "The two Hopf points move apart as peaks are added")
def _widening(e: Evidence) -> Observation:
    widths = [stretch.width for stretch in _snake(e)]
    return f"apart by {listed(widths, 3)}", rises(widths)


@claim("fig03", "Each new peak forms on the inner side of the others")
def _inwards(e: Evidence) -> Observation:
    counts, innermost = zip(*((len(stretch.peaks), stretch.peaks.min()) for stretch in _snake(e)), strict=True)
    return f"innermost in cells {listed(innermost)}", rises(list(innermost)[::-1]) and set(np.diff(counts)) == {1}


@claim("fig03", "Peaks are regularly spaced (to within one cell)")
def _spacing(e: Evidence) -> Observation:
    point = _snake(e)[-1].last
    auxin = point.state["a"]
    # A peak may be centred between two cells, so its place is the top of a parabola through three.
    tops = [k for k in np.sort(peaks_of(point.system.tissue, auxin)) if 0 < k < len(auxin) - 1]
    places = [k + (auxin[k - 1] - auxin[k + 1]) / (2 * np.diff(auxin[k - 1 : k + 2], 2)[0]) for k in tops]
    gaps = some(np.diff(places).tolist(), "gap between peaks", 2)
    return f"{span(gaps)} cells apart", max(gaps) - min(gaps) <= 1


@claim("fig03", "The snake goes on until peaks fill the row, and is then unstable")
def _full_row(e: Evidence) -> Observation:
    branch, gap = e["full"], np.diff(np.sort(_snake(e)[-1].peaks)).mean()
    peaks = max((peaks_of(branch.system.tissue, auxin) for auxin in branch.states["a"]), key=len)
    later = sum(fold.step > stretches(branch)[-1].last.step for fold in of_type(branch, "LP"))
    return f"{len(peaks)} peaks, from cell {peaks.min()}; no stable state over the last {later} folds", (
        peaks.min() <= gap and later > 2
    )


@claim("fig03", "At T = 1.9 the row can choose among three stable patterns", "3")
def _choice(e: Evidence) -> Observation:
    here, further = (sum(stretch.covers(value) for stretch in stretches(e["full"])) for value in (1.9, 2.1))
    return f"{here}; at T = 2.1, {further}", here >= 3


@claim("fig04", "The first-order profile's relative error up to T = 0.2", "below 0.4%")
def _error(e: Evidence) -> Observation:
    errors = asymptotics(e.system, order=1).compare(np.linspace(0.02, 0.2, 10).tolist()).errors[1]["a"]
    return f"at most {errors.max():.3%}", errors.max() < 0.004


@claim("fig04", "Further on, before TP1, the second-order term outweighs the first")
def _higher_orders(e: Evidence) -> Observation:
    series = asymptotics(e.system, order=2)
    assert series.zeta is not None
    level = np.linalg.norm(series.eta["a"]) / np.linalg.norm(series.zeta["a"])
    return f"from T = {level:.2g}", 0.2 < level < T(e.branch["TP1"])


@claim("fig05", "Several more Hopf points lie between HP1 and TP1")
def _after_first_hopf(e: Evidence) -> Observation:
    return _hopf_points_between(e.branch, "HP1", "TP1")


@claim("fig05", "And between TP2 and HP2")
def _before_second_hopf(e: Evidence) -> Observation:
    return _hopf_points_between(e.branch, "TP2", "HP2")


def _hopf_points_between(branch: Branch, first: str, last: str) -> Observation:
    between = branch.points[branch.points.index(branch[first]) + 1 : branch.points.index(branch[last])]
    count = sum(point.type == "HB" for point in between)
    return str(count), count > 1


@claim("fig05", "On a row twice as long, the spectrum reaches no further left (to 1%)")
def _spectrum(e: Evidence) -> Observation:
    longer = System(e.system.model, Tissue.line(2 * e.system.tissue.cells, left="ghost"), **e.system.parameters)
    ends = [
        e.extra(f"row-of-{system.tissue.cells}", continue_equilibria, system, "T", (0, 2), engine="sparse")["EP2"]
        for system in (e.system, longer)
    ]
    leftmost = [eigenvalues(end.system, end.system.vector(end.state)).values.real.min() for end in ends]
    return listed(leftmost, 5), abs(leftmost[1] / leftmost[0] - 1) < 0.01


@claim("fig05", "HP1's eigenfunction is largest near the free end (in its tenth of the row)")
def _first_eigenfunction(e: Evidence) -> Observation:
    size = abs(e.branch["HP1"].eigenvectors[0]["a"])
    return f"in cell {size.argmax()} of {len(size)}", size.argmax() >= 0.9 * len(size)


@claim("fig05", "It is localised (a quarter of the cells holds 90% of its square)")
def _first_is_localised(e: Evidence) -> Observation:
    return _with_both_ends(lambda end: localised(_to_the_fold(e, end)["HP1"].eigenvectors[0]["a"]))


@claim("fig05", "So is HP2's")
def _second_is_localised(e: Evidence) -> Observation:
    return localised(e.branch["HP2"].eigenvectors[0]["a"])


def localised(mode: np.ndarray) -> Observation:
    shares = np.sort(abs(mode) ** 2)[::-1]
    cells = int(np.searchsorted(np.cumsum(shares) / shares.sum(), 0.9)) + 1
    return f"{cells} of {len(shares)} cells do", cells <= len(shares) / 4


def _row(e: Evidence, end: str) -> System:
    """Return the system of the figure, with this left end."""
    return System(e.system.model, Tissue.line(e.system.tissue.cells, left=end), **e.system.parameters)


def _to_the_fold(e: Evidence, end: str) -> Branch:
    row = _row(e, end)
    return e.extra(f"{end}-to-the-fold", continue_equilibria, row, "T", (0, 6), max_folds=1, at=2.09, engine="sparse")


def period_of(run: Trajectory) -> float:
    if run.period is None:
        raise NoEvidenceError(f"The motion is not periodic, but: {run.motion}.")
    return run.period


@claim("fig06", "The wave's period in hours. The paper gives no T, so one is chosen to fit", "377")
def _wave_period(e: Evidence) -> Observation:
    until, fitted = 1.5 * e["wave"].times[-1], {"T": _FITTED_TRANSPORT}
    value, holds = as_printed(period_of(e.extra("fitted", simulate, e.branch["EP2"], until, parameters=fitted)), "377")
    return f"{value} at T = {_FITTED_TRANSPORT}; {period_of(e['wave']):.5g} in the figure", holds


@claim("fig06", "That is much longer (five times or more) than the period of HP1")
def _against_hopf(e: Evidence) -> Observation:
    ratio = period_of(e["wave"]) * _to_the_fold(e, "ghost")["HP1"].frequency / (2 * np.pi)
    return f"{ratio:.1f} times", ratio >= 5


@claim("fig06", "The wave travels from the free end into the row")
def _direction(e: Evidence) -> Observation:
    wave = e["wave"]
    cycle = wave.states["a"][wave.times >= wave.times[-1] - period_of(wave)]
    swing = np.ptp(cycle, axis=0)
    moving = np.flatnonzero(swing > swing.max() / 4)
    # Activity is the envelope of the oscillation. Its phase in the cycle says when the wave passes a cell.
    activity = np.gradient(cycle[:, moving], axis=0) ** 2
    passing = np.unwrap(np.angle(np.exp(2j * np.pi * np.arange(len(cycle)) / len(cycle)) @ activity))
    delay = -np.polyfit(moving, passing, 1)[0] * period_of(wave) / (2 * np.pi)
    return f"each cell inwards is reached {delay:.2g} hours later", delay > 0


@claim("fig06", "No small oscillation (a quarter of the wave's swing) lasts just past HP1", "none seen")
def _small_oscillation(e: Evidence) -> Observation:
    def find(end: str) -> Observation:
        branch = _to_the_fold(e, end)
        value, until = round(T(branch["HP1"]) + _JUST_PAST, 3), 2.5 * e["wave"].times[-1]
        run = e.extra(f"{end}-just-past", simulate, branch["UZ1"], until, parameters={"T": value})
        part = swing_of(run) / swing_of(e["wave"])
        return f"{part:.0%} at T = {value}", part > 0.25

    return _with_both_ends(find)


def swing_of(run: Trajectory) -> float:
    """Return the largest range of auxin in any cell, over the last third of the run."""
    return float(np.ptp(run.states["a"][run.times >= run.times[-1] * 2 / 3], axis=0).max())


def _snaking(e: Evidence) -> dict[float, Branch]:
    """Return the cases that have three folds or more, below the production at which the paper's snake is gone."""
    return {rho: branch for rho, branch in e.by_case("rho_IAA").items() if "LP3" in branch and rho < 1.2}


def _at_production(e: Evidence, rho: float, folds: int, end: str = "ghost") -> Branch:
    row = _row(e, end).with_parameters(rho_IAA=rho)
    return e.extra(f"{end}-rho_IAA={rho:.6g}", continue_equilibria, row, "T", (0, 6), max_folds=folds, engine="sparse")


def _with_both_ends(find: Callable[[str], Observation]) -> Observation:
    """Check a claim with a ghost end, which decides the verdict, and with a mirror. Say if only one bears it out."""
    (found, holds), (other, other_holds) = find("ghost"), find("neumann")
    only = "" if holds == other_holds else f". Holds only with {'the ghost' if holds else 'a mirror'}"
    return f"{found}; with a mirror, {other}{only}", holds


@claim("fig07", "Less production moves HP1 and TP1 to the right")
def _to_the_right(e: Evidence) -> Observation:
    branches = some([b for b in e.by_case("rho_IAA").values() if "TP1" in b and "HP1" in b][::-1], "snake", 2)
    folds, hopf = ([T(branch[label]) for branch in branches] for label in ("TP1", "HP1"))
    return f"TP1 {span(folds)}, HP1 {span(hopf)}, in {len(branches)} cases", rises(folds) and rises(hopf)


@claim("fig07", "Below 1.2, it widens the snake")
def _wider_snake(e: Evidence) -> Observation:
    def find(end: str) -> Observation:
        branches = [b if end == "ghost" else _at_production(e, rho, 3, end) for rho, b in _snaking(e).items()]
        widths = some([T(b["LP3"]) - T(b["LP2"]) for b in reversed(branches) if "LP3" in b], "snake", 2)
        return f"TP3 - TP2 = {listed(widths, 2)}", rises(widths)

    return _with_both_ends(find)


@claim("fig07", "And the stable stretches")
def _wider_stretches(e: Evidence) -> Observation:
    widths = [found[0].width for branch in _snaking(e).values() if (found := inner_stretches(branch))][::-1]
    return f"the first: {listed(some(widths, 'stable stretch', 2), 2)}", rises(widths)


@claim("fig07", "At the least production, the low peak stays stable up to T = 6")
def _least_production(e: Evidence) -> Observation:
    return _is_plain(e.by_case("rho_IAA")[0.3])


@claim("fig07", "At 1.5 the branch is stable and has no fold")
def _most_production(e: Evidence) -> Observation:
    return _with_both_ends(lambda end: _is_plain(_at_production(e, 1.5, 7, end)))


def _is_plain(branch: Branch) -> Observation:
    count = len(of_type(branch, "LP", "HB", "BP", "UR"))
    return f"{count} bifurcations", not count and not branch.unstable.any()


@claim("fig07", "At 1.5 peaks fill the row all the same")
def _all_at_once(e: Evidence) -> Observation:
    def find(end: str) -> Observation:
        last = _at_production(e, 1.5, 7, end)["EP2"]
        peaks = some(np.sort(peaks_of(last.system.tissue, last.state["a"])).tolist(), "peak", 2)
        return f"{len(peaks)} peaks, from cell {peaks[0]}", peaks[0] <= np.diff(peaks).max()

    return _with_both_ends(find)


@claim("fig07", "From 1.2 on the branch does not snake", "no fold")
def _no_snake(e: Evidence) -> Observation:
    def find(end: str) -> Observation:
        folds = of_type(_at_production(e, 1.2, 7, end), "LP")
        return (f"folds at T = {listed(map(T, folds), 7)}" if folds else "no fold"), not folds

    return _with_both_ends(find)


@claim("fig07", "Between 1.2 and 1.3 the branch without folds has Hopf points (here at 1.25)")
def _hopf_without_folds(e: Evidence) -> Observation:
    def find(end: str) -> Observation:
        folds, hopf = (len(of_type(_at_production(e, 1.25, 7, end), type)) for type in ("LP", "HB"))
        return f"{folds} folds, {hopf} Hopf points", hopf > 0 and not folds

    return _with_both_ends(find)


def _tracked(e: Evidence, label: str) -> Branch:
    return e.extra(label, continue_bifurcation, _at_production(e, 0.85, 6)[label], "rho_IAA", (0.8, 0.93))


@claim("fig07", "TP2, TP4 and TP6 meet Bogdanov-Takens points as production varies")
def _bogdanov_takens(e: Evidence) -> Observation:
    found = [of_type(_tracked(e, f"TP{n}"), "BT") for n in (2, 4, 6)]
    return f"at rho_IAA = {listed((points[0].parameters['rho_IAA'] for points in found if points), 6)}", all(found)


@claim("fig07", "There TP2 collides with HP2, and TP4 with HP4")
def _partners(e: Evidence) -> Observation:
    met = [
        any(abs(T(own) - T(other)) < 1e-6 for own in of_type(fold, "BT") for other in of_type(hopf, "BT"))
        for fold, hopf in ((_tracked(e, f"TP{n}"), _tracked(e, f"HP{n}")) for n in (2, 4))
    ]
    return f"{sum(met)} of the 2 Hopf curves end at their fold's point", all(met)
