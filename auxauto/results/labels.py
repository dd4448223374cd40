"""Names of points."""

from collections import Counter
from collections.abc import Iterable, Sequence

from auxauto.results.point import Point


def paper_names(points: Sequence[Point]) -> dict[str, str]:
    """Name the n-th fold TPn, and the n-th Hopf point at which stability changes HPn."""
    folds = [point for point in points if point.type == "LP"]
    hopf = [point for point in points if point.type == "HB" and point.changes_stability]
    return {
        point.label: f"{prefix}{n}"
        for prefix, group in (("TP", folds), ("HP", hopf))
        for n, point in enumerate(group, 1)
    }


def label_ranges(labels: Iterable[str]) -> str:
    counts = Counter(label.rstrip("0123456789") for label in labels)
    return ", ".join(f"{type}1" if count == 1 else f"{type}1 to {type}{count}" for type, count in counts.items())
