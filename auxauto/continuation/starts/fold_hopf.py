"""The start of a curve of folds, Hopf points or branch points."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.branch_point_curve import BranchPointCurve
from auxauto.analysis.curve import Curve, Node, OffCurveError, Scales
from auxauto.analysis.fold_hopf_curves import BifurcationCurve, FoldCurve, HopfCurve
from auxauto.continuation.scaling.scales import starting_scales
from auxauto.continuation.settings import Settings
from auxauto.continuation.starts.equilibria import Start
from auxauto.continuation.starts.switching import symmetric_patterns
from auxauto.errors import ComputationError, InputError
from auxauto.linalg.inverse_iteration import eigenspace, nearest_mode
from auxauto.linalg.jacobian import Jacobian
from auxauto.results.point import TYPE_NAMES, Point, home_of
from auxauto.system.run_totals import as_reached, for_curve
from auxauto.system.symmetry import Symmetry

_OTHER_CURVE = {("fold", "BT"): "hopf", ("fold", "ZH"): "hopf", ("hopf", "BT"): "fold", ("hopf", "ZH"): "fold"}
_OTHER_CURVE |= {("branch_point", "BT"): "hopf", ("branch_point", "ZH"): "hopf"}
_KINDS = {"LP": "fold", "HB": "hopf", "BP": "branch_point"}
_CURVES: dict[str, type[BifurcationCurve]] = {"fold": FoldCurve, "hopf": HopfCurve, "branch_point": BranchPointCurve}
_NUDGE = 1e-3
_LARGEST_KERNEL, _IN_THE_KERNEL = 48, 1e-8


def curve_through(point: Point, param: str, wanted: str | None = None) -> str:
    """Return the kind of curve to follow from a point. Where two meet, the `wanted` one may be the point's own."""
    home = home_of(point)
    if home.kind == "equilibria":
        if point.type not in _KINDS:
            raise InputError(
                f"Only a fold (LP), a Hopf point (HB) or a branch point (BP) of a branch can be tracked. "
                f"{point.label} is of the type: {TYPE_NAMES[point.type]}."
            )
        kinds = [_KINDS[point.type]]
    elif param not in home.free or point.type in ("UR", "BP"):
        if point.type not in ("EP", "UZ"):
            raise InputError(
                f"From {point.label}, a curve can be followed only from a resolved point, in {' and '.join(home.free)}."
            )
        kinds = [home.kind]
    else:
        kinds = [_OTHER_CURVE.get((home.kind, point.type), home.kind), home.kind]
        if (home.kind, point.type) == ("hopf", "ZH") and point.coefficients.get("b") == 0:
            kinds.insert(0, "branch_point")  # the zero eigenvalue breaks a symmetry
    if wanted not in (None, *kinds):
        raise InputError(
            f"No {wanted} curve leads through {point.label}, which is of the type: {TYPE_NAMES[point.type]}."
        )
    if point.multiplicity > 1 and (wanted or kinds[0]) != "branch_point":
        raise InputError(
            f"{point.label} has multiplicity {point.multiplicity}: the tissue's symmetry makes that many eigenvalues "
            "cross together, and only a simple one defines a curve. Track it on a tissue without that symmetry, "
            "such as a row with Neumann ends in place of a ring."
        )
    return wanted or kinds[0]


def two_parameters(point: Point, param: str) -> tuple[str, str]:
    if (free := home_of(point).free) == (param,):
        raise InputError(f"The branch already varies {param}. Tracking needs a second, different parameter.")
    return next(name for name in free if name != param), param


def for_tracking(point: Point, free: Sequence[str]) -> Point:
    """Return the point in a system that keeps its totals while these parameters change."""
    return replace(
        point, system=for_curve(as_reached(point.system), free, point.system.vector(point.state), may_lose=False)
    )


def first_scale(point: Point, name: str) -> float:
    """Choose the scale of the parameter that has no range."""
    old_range = home_of(point).range
    return max(abs(point.parameters[name]) / 2, abs(old_range[1] - old_range[0]) / 60)


def on_curve(point: Point, kind: str, free: tuple[str, str], settings: Settings) -> Start:
    """Start a curve at a point, with a tangent that heads for the second value of the range.

    From a codimension-2 point, the start is a little to one side, so that the point is met like any other.
    """
    system, state = point.system, point.system.vector(point.state)
    first, second = (point.parameters[name] for name in free)
    frequency = point.frequency if kind == "hopf" else 0.0
    scales = starting_scales(system, state, settings.bounds)
    symmetry, size = _symmetry(point, free[1], np.append(state, second), scales, frequency)
    if kind == "branch_point":
        symmetry = _singled_out(
            Curve(system, free[1], Symmetry.none(system), scales), np.append(state, second), symmetry
        )
    others = [first_scale(point, free[0])]
    if kind == "hopf":
        others.insert(0, max(frequency, 0.05 * size) ** 2)
    x = np.r_[state, [frequency**2] * (kind == "hopf"), first, second]
    curve = _CURVES[kind](system, free, symmetry, Scales(scales.variables, scales.parameter, tuple(others)), x)
    try:
        node = _first_node(curve, curve.reduce(x))
        if point.type not in ("LP", "HB", "BP", "EP", "UZ"):
            node = _beside(curve, node, settings, at_zero_frequency=kind == "hopf" and not frequency)
    except OffCurveError:
        if kind == "branch_point":
            raise ComputationError(
                f"{point.label} does not persist as a simple branch point when {free[1]} changes. That needs a "
                f"symmetry, or a branch such as the flat state, which every value of {free[1]} keeps."
            ) from None
        raise ComputationError(
            f"No single smooth curve in {free[0]} and {free[1]} leads through {point.label}. The point is degenerate, "
            "or the parameters do not move it."
        ) from None
    sign = -1 if node.tangent[-1] * (settings.range[1] - settings.range[0]) < 0 else 1
    return Start(curve, Node(node.x, sign * node.tangent), settings, hold_symmetry=True)


def _symmetry(point: Point, param: str, x: Floats, scales: Scales, frequency: float) -> tuple[Symmetry, float]:
    """Return the state's symmetry, less what the critical eigenvector breaks, and the Jacobian's slow norm."""
    system = point.system
    curve = Curve(system, param, Symmetry.of(system, x[:-1]), scales)
    x, value = curve.reduce(x), 1j * frequency if frequency else 0.0
    whole = Jacobian(curve.whole_jacobian(x), curve.whole.layout)
    size, random = whole.slow_norm() or 1.0, np.random.default_rng(0)
    if curve.symmetry.is_trivial:
        return curve.symmetry, size
    start = random.standard_normal(curve.equations.size).astype(type(value))
    symmetric = nearest_mode(Jacobian(curve.jacobian(x), curve.equations.layout), value, start)
    if abs(symmetric.value - value) <= 1e-6 * size:
        return curve.symmetry, size
    vector = nearest_mode(whole, value, random.standard_normal(system.size).astype(type(value))).vector
    return Symmetry.of(system, curve.whole_state(x), vector.real, vector.imag), size


def _singled_out(whole: Curve, x: Floats, symmetry: Symmetry) -> Symmetry:
    """Where a symmetry makes the zero eigenvalue multiple, find classes of cells on which it is simple."""
    jacobian, kernel = whole.linearised_whole(x), np.empty((0, 0))
    for dimension in range(2, min(_LARGEST_KERNEL, whole.system.size) + 1):
        basis, residual = eigenspace(jacobian, 0.0, dimension)
        if residual > _IN_THE_KERNEL * jacobian.slow_norm(least=1e-6):
            break
        kernel = basis
    if not kernel.size:
        return symmetry
    (vector, *_), is_singled_out = symmetric_patterns(whole, x, kernel)
    if not is_singled_out:
        raise InputError(
            f"The branch point has multiplicity {kernel.shape[1]}, and no symmetry of the tissue holds its zero "
            "eigenvalues together. It does not define a single curve."
        )
    return Symmetry.of(whole.system, x[:-1], np.where(abs(vector) > 1e-9 * abs(vector).max(), vector, 0))


def _first_node(curve: BifurcationCurve, x: Floats) -> Node:
    """Any direction that the curve is not normal to will do for finding its tangent."""
    rough = curve.correct(x, np.random.default_rng(0).standard_normal(len(x)) * curve.units, reach=_NUDGE)
    node = curve.correct(x, rough.tangent, reach=_NUDGE)
    if abs(node.x[-1] - x[-1]) <= 1e-7 * curve.scales.parameter:
        node.x[-1] = x[-1]
    return node


def _beside(curve: BifurcationCurve, node: Node, settings: Settings, at_zero_frequency: bool) -> Node:
    inwards = node.tangent[-3] if at_zero_frequency else node.tangent[-1] * (sum(settings.range) / 2 - node.x[-1])
    return curve.step(Node(node.x, node.tangent * (-1 if inwards < 0 else 1)), _NUDGE)
