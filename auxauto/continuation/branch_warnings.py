"""What a reader of a branch should be told: that it is vertical or on a corner, or that a sign has changed."""

from collections.abc import Iterable

from auxauto.analysis.arc import Arc
from auxauto.analysis.corners import has_switches, unknowns_on_a_corner
from auxauto.analysis.curve import Curve, Node
from auxauto.continuation.signs import Signs
from auxauto.system.beyond_tables import beyond_tables
from auxauto.system.layout import unknown_name

_ON_A_CORNER = "The state sits on a corner"


class BranchWarnings:
    def __init__(self, curve: Curve, start: Node, earlier: Iterable[str]) -> None:
        self.texts = list(earlier)
        self._signs = Signs(curve, start.x) if curve.kind == "equilibria" else None

    def watch(self, arc: Arc, end: Node) -> None:
        """Each warning is given once, where it first applies."""
        name, scale = arc.curve.parameter, arc.curve.scales.parameter
        last = end.x[-1] if abs(end.x[-1]) > 1e-10 * scale else 0.0
        if arc.curve.system.model.curves:
            point = arc.curve.whole_state(end.x), arc.curve.parameters_at(end.x)
            self.texts += beyond_tables(arc.curve.whole, *point, f"near {name}={last:.6g}", self.texts)
        if arc.is_vertical:
            self._add(
                "The branch is vertical",
                f"at {name}={last:.8g}. One eigenvalue is zero all along it. That one is not counted, and the steps "
                "are marked as not certain.",
            )
        if (
            has_switches(arc.curve.whole.model)
            and not self._has(_ON_A_CORNER)
            and len(cornered := unknowns_on_a_corner(arc.curve, end.x))
        ):
            self._add(
                _ON_A_CORNER,
                f"of the rate of {unknown_name(arc.curve.system, cornered[0])}, first at {name}={last:.6g}. There its "
                "stability is judged by the mean of the two slopes of min, max, abs or step, and by the side that a "
                "comparison takes. Confirm it by a simulation, or round the corner off.",
            )
        for variable, sign in (self._signs.changed_at(arc.curve, end.x) if self._signs else {}).items():
            self._add(
                f"The variable {variable} turns {sign}",
                f"near {name}={last:.6g}. If it is an amount or a concentration, the states beyond have no meaning.",
            )

    def _add(self, what: str, rest: str) -> None:
        if not self._has(what):
            self.texts.append(f"{what} {rest}")

    def _has(self, what: str) -> bool:
        return any(text.startswith(what) for text in self.texts)
