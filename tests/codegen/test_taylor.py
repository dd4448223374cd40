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


@pytest.mark.parametrize(
    ("rate", "n", "expected"),
    [
        ("max(0, a)^n", 2, [[0, 0, 8], [0, 0, 2], [0, 0, 0]]),
        ("max(0, a)^n", 1.5, [[0, 0, 3], [0, 0, 3 / 8], [0, 0, -3 / 64]]),
        ("sqrt(max(0, a))", 1, [[0, 0, 1 / 4], [0, 0, -1 / 32], [0, 0, 3 / 256]]),
        ("(a + 1)^n", 2, [[-2, 0, 10], [2, 2, 2], [0, 0, 0]]),
    ],
)
def test_a_power_has_derivatives_where_its_base_is_zero(rate, n, expected):
    system, state = (
        ax.System(ax.Model("m", {"n": n}, {"a": {"rate": rate}}), ax.Tissue.line(3)),
        np.array([-2.0, -1, 4]),
    )
    higher = Taylor(assembly_of(system), state, parameter_values(system)).along(np.ones(3))
    assert np.array([system.jacobian(state).diagonal(), *higher]) == pytest.approx(np.array(expected))


def test_a_root_of_a_sink_has_no_slope():
    variables = {"a": {"rate": "sum(sqrt(a_j))", "fixed": {"where": "x < 1", "value": 0}}}
    jacobian = ax.System(ax.Model("m", {}, variables), ax.Tissue.line(3, left="free")).jacobian([0, 4, 16]).toarray()
    assert jacobian[1:] == pytest.approx(np.array([[0, 0, 1 / 8], [0, 1 / 4, 0]]))
