"""The start of a fold curve or a Hopf curve."""

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.analysis.curve import Curve, Node, OffCurveError, Scales
from auxauto.analysis.fold_hopf_curves import BifurcationCurve, FoldCurve, HopfCurve
from auxauto.continuation.scaling.scales import starting_scales
from auxauto.continuation.settings import Settings
from auxauto.continuation.starts.equilibria import Start
from auxauto.errors import ComputationError, InputError
from auxauto.linalg.inverse_iteration import nearest_mode
from auxauto.linalg.jacobian import Jacobian
from auxauto.results.point import TYPE_NAMES, Point, home_of
from auxauto.system.symmetry import Symmetry

_OTHER_CURVE = {("fold", "BT"): "hopf", ("fold", "ZH"): "hopf", ("hopf", "BT"): "fold", ("hopf", "ZH"): "fold"}
_NUDGE = 1e-3


def curve_through(point: Point, param: str) -> tuple[str, tuple[str, str]]:
    """Return the kind of curve to follow from a point, and its two parameters."""
    home = home_of(point)
    if home.kind == "equilibria":
        if point.type not in ("LP", "HB"):
            raise InputError(
                f"Only a fold (LP) or a Hopf point (HB) of a branch can be tracked. "
                f"{point.label} is of the type: {TYPE_NAMES[point.type]}."
            )
        if param == home.free[0]:
            raise InputError(f"The branch already varies {param}. Tracking needs a second, different parameter.")
        kind = "fold" if point.type == "LP" else "hopf"
    elif param not in home.free or point.type in ("UR", "BP"):
        if point.type not in ("EP", "UZ"):
            raise InputError(
                f"From {point.label}, a curve can be followed only from a resolved point, in {' and '.join(home.free)}."
            )
        kind = home.kind
    else:
        kind = _OTHER_CURVE.get((home.kind, point.type), home.kind)
    if point.multiplicity > 1:
        raise InputError(
            f"{point.label} has multiplicity {point.multiplicity}: the tissue's symmetry makes that many eigenvalues "
            "cross together, and only a simple one defines a curve. Track it on a tissue without that symmetry, "
            "such as a row with Neumann ends in place of a ring."
        )
    return kind, (next(name for name in home.free if name != param), param)


def on_curve(point: Point, kind: str, free: tuple[str, str], settings: Settings) -> Start:
    """Start a fold or Hopf curve at a point, with a tangent that heads for the second value of the range.

    From a codimension-2 point, the start is a little to one side, so that the point is met like any other.
    """
    system, state = point.system, point.system.vector(point.state)
    first, second = (point.parameters[name] for name in free)
    frequency = point.frequency if kind == "hopf" else 0.0
    scales = starting_scales(system, state, settings.bounds)
    symmetry, size = _symmetry(point, free[1], np.append(state, second), scales, frequency)
    old_range = home_of(point).range
    others = [max(abs(first) / 2, abs(old_range[1] - old_range[0]) / 60)]
    if kind == "hopf":
        others.insert(0, max(frequency, 0.05 * size) ** 2)
    x = np.r_[state, [frequency**2] * (kind == "hopf"), first, second]
    curve_class = HopfCurve if kind == "hopf" else FoldCurve
    curve = curve_class(system, free, symmetry, Scales(scales.variables, scales.parameter, tuple(others)), x)
    try:
        node = _first_node(curve, curve.reduce(x))
        if point.type not in ("LP", "HB", "EP", "UZ"):
            node = _beside(curve, node, settings, at_zero_frequency=kind == "hopf" and not frequency)
    except OffCurveError:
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
