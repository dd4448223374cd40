"""Sparse matrices that share one pattern."""

from typing import Any

from numpy.typing import NDArray


def with_entries(pattern: Any, data: NDArray[Any]) -> Any:
    """Return a CSR or CSC array like `pattern`. SciPy's constructor would check the pattern, which takes far longer."""
    matrix = object.__new__(type(pattern))
    matrix.__dict__.update(pattern.__dict__, data=data)
    return matrix
