"""The higher derivatives that normal forms need."""

import mpmath
import numpy as np
import pytest
import sympy

import auxauto as ax
from auxauto.models.expressions import symbol
from auxauto.system.system import assembly_of, parameter_values
from auxauto_codegen.taylor import Taylor
from support.models import MODELS
from support.problems import random_tissue


@pytest.mark.parametrize("model", MODELS)
def test_second_and_third_derivatives_equal_those_at_30_digits(model):
    random = np.random.default_rng(3)
    system = ax.System(MODELS[model], random_tissue(random, 4), T=1.7)
    state, x, y = random.uniform(0.6, 3, system.size), *random.standard_normal((2, system.size))
    equations, plane = system.equations(), sympy.symbols("s t", real=True)
    line = {u: state[k] + plane[0] * x[k] + plane[1] * y[k] for k, u in enumerate(equations)} | {
        symbol(n): v for n, v in system.parameters.items()
    }
    first_cell = list(equations.values())[: len(MODELS[model].variables)]
    rates = [sympy.lambdify(plane, rate.xreplace(line), "mpmath") for rate in first_cell]
    taylor = Taylor(assembly_of(system), state, parameter_values(system))
    for found, orders in ((taylor.second(x, y), (1, 1)), (taylor.along(x)[1], (3, 0))):
        with mpmath.workdps(30):
            expected = [float(mpmath.diff(rate, (0, 0), orders)) for rate in rates]
        assert found[: len(rates)] == pytest.approx(expected, rel=1e-9, abs=1e-10)
    assert taylor.along(x + 1j * y)[0] == pytest.approx(
        taylor.along(x)[0] - taylor.along(y)[0] + 2j * taylor.second(x, y)
    )
