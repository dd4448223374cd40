"""Kernels as NumPy functions that work on all cells, or all walls, at once."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy
import sympy

from auxauto_codegen.kernels import CONTACT, SHARE, Kernel, LocalModel
from auxauto_codegen.printing import NumPyText, with_temporaries

Function = Callable[..., list[Any]]


def numpy_function(arguments: Sequence[Sequence[sympy.Symbol]], expressions: Sequence[sympy.Expr]) -> Function:
    """Compile a function that takes one sequence for each group of symbols and returns a list of values."""
    temporaries, results = with_temporaries(NumPyText(), expressions)
    lines = [f"[{', '.join(map(str, symbols))}] = group{k}" for k, symbols in enumerate(arguments)]
    lines += [f"{name} = {value}" for name, value in temporaries]
    lines.append(f"return [{', '.join(results)}]")
    header = f"def kernel({', '.join(f'group{k}' for k in range(len(arguments)))}):"
    namespace: dict[str, Any] = {"numpy": numpy, "functools": functools}
    exec("\n    ".join([header, *lines]), namespace)
    return namespace["kernel"]


class NumPyKernel:
    """Cell kernels take (parameters, variables); a flux takes (parameters, sender, receiver, (l, share)).

    `value` gives [value, level]. `slopes` gives [by share, by each of `own`, by each of `other`].
    """

    def __init__(self, kernel: Kernel, arguments: Sequence[Sequence[sympy.Symbol]]) -> None:
        self.own, self.other = list(kernel.own), list(kernel.other)
        self.value = numpy_function(arguments, [kernel.value, kernel.level])
        self.slopes = numpy_function(arguments, [kernel.share, *kernel.own.values(), *kernel.other.values()])
        self.by_parameter = functools.cache(
            lambda index: numpy_function(arguments, [kernel.parameters.get(index, sympy.S.Zero), kernel.share])
        )


NumPyKernels = tuple[NumPyKernel, NumPyKernel | None, NumPyKernel | None]


@functools.lru_cache(maxsize=64)
def numpy_kernels(model: LocalModel) -> tuple[NumPyKernels, ...]:
    """Compile the reaction, flux and weight of each variable."""
    parameters, cell, sender, receiver = model.arguments
    in_cell, at_wall = [parameters, cell], [parameters, sender, receiver, [CONTACT, SHARE]]
    return tuple(
        (
            NumPyKernel(kernels.reaction, in_cell),
            NumPyKernel(kernels.flux, at_wall) if kernels.flux else None,
            NumPyKernel(kernels.weight, in_cell) if kernels.weight else None,
        )
        for kernels in model.kernels
    )
