"""Array types, the guard that keeps stored arrays immutable, and the settings under which we compute."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = Any  # scipy.sparse.csc_array; SciPy ships no types


def frozen(values: Any, dtype: Any = None) -> Array:
    """Return a read-only copy."""
    array = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


@contextmanager
def numerical_settings() -> Iterator[None]:
    """Trial steps may overflow, and are checked for it. At our sizes, BLAS threads cost more than they give."""
    with np.errstate(all="ignore"), threadpool_limits(1, "blas"):
        yield
