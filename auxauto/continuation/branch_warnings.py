"""What a reader of a branch should be told: that it is vertical, or that a concentration has changed its sign."""

from collections.abc import Iterable

from auxauto.analysis.arc import Arc
from auxauto.analysis.curve import Curve, Node
from auxauto.continuation.signs import Signs


class BranchWarnings:
    def __init__(self, curve: Curve, start: Node, earlier: Iterable[str]) -> None:
        self.texts = list(earlier)
        self._signs = Signs(curve, start.x) if curve.kind == "equilibria" else None

    def watch(self, arc: Arc, end: Node) -> None:
        """Each warning is given once, where it first applies."""
        name, scale = arc.curve.parameter, arc.curve.scales.parameter
        last = end.x[-1] if abs(end.x[-1]) > 1e-10 * scale else 0.0
        if arc.is_vertical:
            self._add(
                "The branch is vertical",
                f"at {name}={last:.8g}. One eigenvalue is zero all along it. That one is not counted, and the steps "
                "are marked as not certain.",
            )
        for variable, sign in (self._signs.changed_at(end.x) if self._signs else {}).items():
            self._add(
                f"The variable {variable} turns {sign}",
                f"near {name}={last:.6g}. If it is an amount or a concentration, the states beyond have no meaning.",
            )

    def _add(self, what: str, rest: str) -> None:
        if not any(text.startswith(what) for text in self.texts):
            self.texts.append(f"{what} {rest}")
