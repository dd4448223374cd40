"""The nearest point that meets linear inequalities, by the dual method of Goldfarb and Idnani (1983).

SciPy's nnls solves the same problem, but fails where many inequalities hold as equalities, as on a level stretch of a
curve, and differently in each release.
"""

import numpy as np
from scipy.linalg import qr_delete, qr_insert, solve_triangular

from auxauto._base.arrays import Floats

_STEPS_FOR_EACH_UNKNOWN = 20


def nearest_in_cone(start: Floats, normals: Floats, tolerance: float) -> Floats | None:
    """Return the point nearest to `start` for which `normals @ point >= -tolerance`, or None if rounding fails."""
    point, size = start.copy(), len(start)
    q, r, multipliers = np.eye(size), np.empty((size, 0)), np.empty(0)
    normal = None
    for _ in range(_STEPS_FOR_EACH_UNKNOWN * size):
        if normal is None:
            if (slacks := normals @ point).min() >= -tolerance:
                return point
            normal, multipliers = normals[slacks.argmin()], np.r_[multipliers, 0]
        active, parts = r.shape[1], normal @ q
        shares = solve_triangular(r[:active], parts[:active], check_finite=False) if active else np.empty(0)
        freedom = parts[active:] @ parts[active:]
        full = -(normal @ point) / freedom if freedom > 1e-26 * (normal @ normal) else np.inf
        limits = np.r_[np.where(shares > 0, multipliers[:-1], np.inf) / np.maximum(shares, 1e-100), full]
        if np.isinf(step := limits[ending := int(limits.argmin())]):
            return None
        multipliers += step * np.r_[-shares, 1]
        if np.isfinite(full):
            point += step * (q[:, active:] @ parts[active:])
        if ending == active:
            (q, r), normal = qr_insert(q, r, normal, active, which="col", check_finite=False), None
        else:
            (q, r), multipliers = (
                qr_delete(q, r, ending, which="col", check_finite=False),
                np.delete(multipliers, ending),
            )
    return None
