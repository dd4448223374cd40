"""Generated code for seeded random models on random graphs, against the expanded sympy system."""

import random

import mpmath
import numpy as np
import pytest

import auxauto as ax
from auxauto.system.compiled import CompiledAssembly
from auxauto.system.system import assembly_of, parameter_values
from auxauto_codegen.taylor import Taylor
from support.derivatives import from_c, from_equations, from_numpy, precise_rates

SEEDS = [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 16))]
# Each is defined and smooth wherever its parts are, but for switches that a random state does not sit on.
FORMS = [
    "({0} + {1})",
    "({0} - 2*{1})",
    "{0}*{1}",
    "{0}/(1 + {1}^2)",
    "tanh({0})*{1}",
    "erf({0})",
    "atan2({0}, 1 + {1}^2)",
    "log1p({0}^2)",
    "expm1(sin({0}))",
    "exprel(cos({0}))",
    "max({0}, 0.9)",
    "where({0} > 1.1, {1}, {0})",
    "({0} + step(0.8 - {1}))",
    "(2 + sin({0}))^k",
]


class Writer:
    """It writes random expressions in the names that it has been given so far."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.cells, self.walls = ["a", "b", "a", "zone", "V", "x"], []

    def name(self, place):
        if place == "cell":
            return self.random.choice([*self.cells, "k", "m"])
        names = [f"{name}_{side}" for name in self.cells for side in "ij"]
        return self.random.choice(
            [*names, "l", *[f"{name}_{side}" for name in self.walls * 3 for side in ("ij", "ji")]]
        )

    def expression(self, place, depth=1):
        parts = (
            self.expression(place, depth - 1) if depth and self.random.random() < 0.4 else self.name(place)
            for _ in "xy"
        )
        return self.random.choice(FORMS).format(*(f"({part})" for part in parts))

    def define(self, name):
        kind = self.random.choice(["cell", "wall", "sum", "share"])
        term = self.expression("cell" if kind == "cell" else "wall")
        weight = f"l*exp(m*{self.random.choice(self.cells)}_j/3)"
        text = {
            "cell": f"{term} + a",
            "wall": f"{term} + l*b_j",
            "sum": f"sum({term})",
            "share": f"{weight}/(k + sum({weight}))",
        }
        (self.cells if kind in ("cell", "sum") else self.walls).append(name)
        return text[kind]


def random_model(seed):
    writer, has_wall_variables = Writer(seed), seed % 3 != 1
    writer.walls += ["p", "q"][: 1 + seed % 2] * has_wall_variables
    on_walls = list(writer.walls)
    define = {name: writer.define(name) for name in "cde"}
    last = "e" if "e" in writer.cells else "sum(e_ji)"
    variables = {name: {"on": "wall", "rate": writer.expression("wall")} for name in on_walls}
    variables["a"] = {"rate": f"{writer.expression('cell')} + sin(a*b) + {last} + sum({writer.expression('wall')})/V"}
    variables["b"] = {"production": writer.expression("cell"), "diffusion": "m"}
    if seed % 4 == 1:
        variables["b"] |= {"psi": writer.expression("wall", 0), "phi": "exp(a/2)"}
    if seed % 2 == 0:
        variables[writer.random.choice("ab")]["fixed"] = {"where": "zone > 1", "value": "m*V"}
    return ax.Model("random", {"k": 1.3, "m": 0.7, "T": 0.9}, variables, define=define, fields={"zone": 0})


def problem(seed):
    """The graph has a mirror, a cell without neighbours and, if the model allows it, a ghost."""
    model, numbers = random_model(seed), np.random.default_rng(seed)
    pairs = [(0, 1), (1, 2), *[(0, 2)] * (seed % 2)]
    ghost = [0, 0.6 * all(y.on == "cell" for y in model.variables.values()), 0, 0]
    sizes, contacts = numbers.uniform(0.5, 2, 4), numbers.uniform(0.5, 2, len(pairs))
    tissue = ax.Tissue.graph(
        pairs, sizes=sizes, contacts=contacts, neumann=[0.8, 0, 0, 0], ghost=ghost, positions=numbers.random((4, 2))
    )
    system = ax.System(model, tissue, fields={"zone": [0.3, 0.6, 1.5, 0.2]})
    state, rates = numbers.uniform(0.4, 1.6, system.size), precise_rates(system)
    return system, state, rates, from_equations(system, state, rates)


def assert_equal(found, expected):
    for part, expected_part in zip(found, expected, strict=True):
        np.testing.assert_allclose(part, expected_part, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("seed", SEEDS)
def test_numpy_has_the_first_second_and_third_derivatives_and_c_the_first(seed, auto, tmp_path):
    system, state, rates, expected = problem(seed)
    assert_equal(from_numpy(system, state), expected)
    assert_equal(from_c(system, state, auto, tmp_path), expected)
    direction = np.random.default_rng(seed).standard_normal(system.size)
    with mpmath.workdps(80):
        values = [system.parameters[name] for name in system.model.parameters]
        step, place = mpmath.mpf(2) ** -50, np.array(list(map(mpmath.mpf, [*state, *values])))
        line = np.array(list(map(mpmath.mpf, np.pad(direction, (0, len(system.model.parameters))))))
        far_back, back, here, ahead, far_ahead = (np.array(rates(place + k * step * line)) for k in range(-2, 3))
        higher = (ahead - 2 * here + back) / step**2, (far_ahead - 2 * ahead + 2 * back - far_back) / (2 * step**3)
    found = Taylor(assembly_of(system), state, parameter_values(system)).along(direction)
    assert_equal(found, [part.astype(float) for part in higher])
    assert all(abs(part).max() > 1e-3 for part in found)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_the_compiled_sparse_jacobian_is_exact(seed, compiler):
    system, state, _, (rates, jacobian, by_parameters) = problem(seed)
    for index in range(len(system.model.parameters)):
        found = CompiledAssembly(assembly_of(system)).linearisation(state, parameter_values(system), index)
        assert_equal([found[0], found[1].toarray(), found[2]], [rates.ravel(), jacobian, by_parameters[:, index]])
