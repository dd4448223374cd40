"""Turns the crossings on an arc into folds, branch points and Hopf points."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from auxauto._base.arrays import Array
from auxauto.analysis.arc import Arc
from auxauto.analysis.curve import Curve, Node, OffCurveError
from auxauto.analysis.locate import branch_points_on, transversality, turning_point
from auxauto.analysis.normal_forms import coefficient_at
from auxauto.analysis.refinement import Crossing
from auxauto.linalg.inverse_iteration import eigenspace, with_fixed_phase

_SAME_PLACE = 1e-7
_SAME_EIGENVALUE = 1e-7


@dataclass(frozen=True, eq=False)
class Event:
    """An event happens at one place on the curve, and changes the unstable count by `change`."""

    type: str
    node: Node
    change: int = 0
    eigenvectors: tuple[Array, ...] = ()
    frequency: float = 0.0
    residual: float = 0.0
    note: str = ""
    coefficients: Mapping[str, float] = field(default_factory=dict)


def events_of(arc: Arc, crossings: list[Crossing]) -> list[Event]:
    """Classify the crossings, or raise `OffCurveError` if they contradict each other or the shape of the arc."""
    curve = arc.curve
    groups = coinciding(arc, crossings)
    at_turn = [group for group in groups if group[0].is_real and group[0].to_turn < np.inf and not arc.is_vertical]
    # A branch point may lie on the fold, and then only the eigenvectors tell which is which.
    fold = min(at_turn, key=lambda group: (not _is_along_curve(curve, group), group[0].to_turn), default=None)
    if arc.turns != (fold is not None):
        raise OffCurveError
    events = []
    for group in groups:
        first = group[0]
        sign, frequency = 1 if first.rising else -1, first.mode.value.imag
        vectors = [first.mode.vector]
        if len(group) > 1:
            vectors = shared_eigenspace(curve, first.node, 0.0 if first.is_real else 1j * frequency, len(group))
        if group is fold:
            along, *vectors = _fold_vector_first(curve, first.node, vectors)
            events.append(event_at(curve, "LP", first.node, sign, [along]))
        if not first.is_real:
            events.append(event_at(curve, "HB", first.node, 2 * sign * len(vectors), vectors, frequency))
        elif vectors:
            events.append(event_at(curve, "BP", first.node, sign * len(vectors), vectors))
    return [_with_coefficient(curve, event) for event in events]


def _direction(curve: Curve, node: Node) -> Array:
    """Return the state's part of the tangent, laid out and scaled like an eigenvector of the whole Jacobian."""
    return curve.whole_state(node.tangent) / curve.balance


def _is_along_curve(curve: Curve, group: list[Crossing]) -> bool:
    basis = np.linalg.qr(np.column_stack([crossing.mode.vector for crossing in group]))[0]
    tangent = _direction(curve, group[0].node)
    return bool(np.linalg.norm(basis.T @ tangent) > 0.9 * np.linalg.norm(tangent))


def _with_coefficient(curve: Curve, event: Event) -> Event:
    """Add the normal-form coefficient, which neither a branch point nor a multiple Hopf point has."""
    if event.type == "BP" or len(event.eigenvectors) > 1:
        return event
    return replace(event, coefficients=coefficient_at(curve, event.node, event.frequency, event.eigenvectors[0]))


def pitchfork_tip(arc: Arc, multiplicity: int) -> Event:
    """Locate the branch point where the side branch of a pitchfork turns, and its eigenvalue only touches zero."""
    curve, node = arc.curve, turning_point(arc)
    vectors = shared_eigenspace(curve, node, 0.0, multiplicity)
    # At a fold, df/dp has a part along the left null vector. At a branch point it has none.
    here, beside = (abs(transversality(curve, node.x + shift * node.tangent, node.tangent)[0]) for shift in (0, 0.01))
    if not here <= 1e-3 * beside:
        raise OffCurveError
    return event_at(curve, "BP", node, 0, vectors)


def fold_at_turn(arc: Arc, change: int) -> Event:
    """Locate a fold by the turn of the parameter alone. The direction of the curve is its null vector."""
    curve, node = arc.curve, turning_point(arc)
    vector = _direction(curve, node)
    return _with_coefficient(curve, event_at(curve, "LP", node, change, [vector / np.linalg.norm(vector)]))


def vertical_branch_points(arc: Arc) -> list[Event]:
    vectors = {node: _direction(arc.curve, node) for node in branch_points_on(arc)}
    return [event_at(arc.curve, "BP", node, 0, [v / np.linalg.norm(v)]) for node, v in vectors.items()]


def coinciding(arc: Arc, crossings: list[Crossing]) -> list[list[Crossing]]:
    def same(first: Crossing, second: Crossing) -> bool:
        return (
            (first.is_real, first.rising) == (second.is_real, second.rising)
            and abs(first.t - second.t) * arc.length <= _SAME_PLACE
            and abs(first.mode.value.imag - second.mode.value.imag) <= _SAME_EIGENVALUE * first.mode.value.imag
        )

    groups: list[list[Crossing]] = []
    for crossing in sorted(crossings, key=lambda crossing: crossing.t):
        if group := next((group for group in groups if same(group[0], crossing)), None):
            group.append(crossing)
        else:
            groups.append([crossing])
    return groups


def shared_eigenspace(curve: Curve, node: Node, value: complex, dimension: int) -> list[Array]:
    """Return a basis of a multiple eigenvalue, or raise `OffCurveError` if two searches found one simple one."""
    jacobian = curve.linearised_whole(node.x)
    basis, residual = eigenspace(jacobian, value, dimension)
    nearby = curve.linearised_whole(node.x + 0.01 * node.tangent)  # the Jacobian itself may vanish
    size = max(curve.scales.rate, jacobian.slow_norm(least=1e-6), nearby.slow_norm(least=1e-6))
    if not residual <= _SAME_EIGENVALUE * size:
        raise OffCurveError
    return list(basis.T)


def _fold_vector_first(curve: Curve, node: Node, vectors: list[Array]) -> list[Array]:
    """Return a basis of the same space, with the direction of the curve as its first vector."""
    basis = np.column_stack(vectors)
    weights = basis.T @ _direction(curve, node)
    return list((basis @ np.linalg.qr(weights[:, None], mode="complete")[0]).T)


def event_at(curve: Curve, type: str, node: Node, change: int, vectors: list[Array], frequency: float = 0.0) -> Event:
    jacobian = curve.whole_jacobian(node.x)
    errors = (curve.rates(node.x), *(jacobian @ v - 1j * frequency * v for v in vectors))
    residual = max(abs(error).max() for error in errors)
    basis = np.column_stack(vectors) * curve.balance[:, None]
    for _ in range(2):  # the Q of a QR factorisation would lose the digits of a variable in small units
        basis = basis @ np.linalg.inv(np.linalg.qr(basis, mode="r"))
    return Event(type, node, change, tuple(map(with_fixed_phase, basis.T)), frequency, float(residual))
