"""The detection of a step that jumps between two fold curves, or two Hopf curves, that almost cross.

Such a step looks smooth, and no eigenvalue need cross. But the defining equations orient each curve, and the two
curves run in opposite ways. On a branch of steady states the same step shows as a real crossing without a point.
"""

from functools import lru_cache

from auxauto.analysis.arc import CORNER, Arc
from auxauto.analysis.curve import OffCurveError
from auxauto.analysis.fold_hopf_curves import BifurcationCurve
from auxauto.linalg.lu import SingularError

# Closer to a true crossing, tangents are spoilt by the differences in the gradient.
_NARROWEST = 2e-5

_orientation = lru_cache(maxsize=4)(BifurcationCurve.orientation)


def check_orientation(arc: Arc) -> None:
    """Raise `OffCurveError` unless the arc is still smooth, seen closely, wherever the orientation changes."""
    curve = arc.curve
    if not isinstance(curve, BifurcationCurve):
        return
    try:
        first = _orientation(curve, arc.start)
        if first == _orientation(curve, arc.end):
            return
        while arc.length > _NARROWEST:
            middle = arc.middle()
            ends = (middle, arc.end) if curve.orientation(middle) == first else (arc.start, middle)
            arc = Arc(curve, *ends)
            if arc.roughness() > CORNER:
                raise OffCurveError
    except SingularError:
        raise OffCurveError from None
