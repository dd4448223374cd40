"""Sparse matrices that share one pattern."""

import copy
from typing import Any

from numpy.typing import NDArray


def with_entries(pattern: Any, data: NDArray[Any]) -> Any:
    """Return a CSR or CSC array like `pattern`. SciPy's constructor would check the pattern, which takes far longer."""
    matrix = copy.copy(pattern)
    matrix.data = data
    return matrix
