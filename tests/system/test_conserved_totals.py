"""Which totals are found. Counts come from ranks of stoichiometric matrices, and weights from the models' texts."""

import pickle

import numpy as np
import pytest
import sympy

import auxauto as ax
from support.problems import on, random_tissue, textbook
from support.totals import BINDING, MERKS_WITH_A_POOL, closed, two_rows


def network(random, species, reactions):
    """Make mass-action reactions with rates and units over many decades. Also return their exact stoichiometry."""
    taken, made = random.integers(0, 3, (2, species, reactions)) * (random.random((2, species, reactions)) < 0.35)
    units, names = 10.0 ** random.integers(-9, 9, species), [f"x{k}" for k in range(species)]
    parameters = {f"k{j}": 10 ** random.uniform(-3, 3) for j in range(reactions)}
    parameters |= {f"u{k}": unit for k, unit in enumerate(units)}
    # The last factor makes the rates of different reactions independent functions.
    speeds = {
        f"v{j}": "*".join([f"k{j}", *(f"(x{k}/u{k})^{n}" for k, n in enumerate(taken[:, j]) if n)])
        + f"/({j + 1} + x{j % species}/u{j % species})"
        for j in range(reactions)
    }
    variables = {
        name: {"rate": f"u{k}*(" + " + ".join(f"({n})*v{j}" for j, n in enumerate(made[k] - taken[k])) + ")"}
        | {"initial": units[k] * random.uniform(0.5, 2)}
        for k, name in enumerate(names)
    }
    return ax.Model("network", parameters, variables, define=speeds), made - taken, units


@pytest.mark.parametrize("seed", range(8))
def test_a_network_has_as_many_totals_as_its_stoichiometry_leaves(seed):
    random = np.random.default_rng(seed)
    model, stoichiometry, units = network(random, species := int(random.integers(3, 8)), int(random.integers(1, 6)))
    system = ax.System(model, ax.Tissue.line(1))
    assert len(system.totals) == species - sympy.Matrix(stoichiometry).rank()
    start = np.array([variable.initial for variable in model.variables.values()])
    moved = start + units * (stoichiometry @ random.uniform(0, 0.02, stoichiometry.shape[1]))
    after = ax.simulate(system, 1e-12, initial=moved).system
    for name in system.totals:
        unit = units[int(name.removeprefix("total_x"))]
        assert after.parameters[name] / unit == pytest.approx(system.parameters[name] / unit, abs=1e-8)


def test_totals_are_sums_of_molecules_without_negative_terms():
    system = textbook({"S": 3, "E": 1, "P": 0, "C": 0}, S="C - p*S*E + P", E="2*C - p*S*E", P="C - P", C="p*S*E - 2*C")
    assert dict(system.totals) == {"total_E": "E + C", "total_S": "S + P + C"}
    assert (system.parameters["total_S"], system.parameters["total_E"]) == (3, 1)


@pytest.mark.parametrize("seed", range(3))
def test_a_closed_tissue_conserves_the_amount_of_auxin(seed):
    tissue = random_tissue(np.random.default_rng(seed), 9, has_ghosts=False)
    system = ax.System(ax.models.smith(), tissue, rho_IAA=0, mu_IAA=0, T=2)
    assert dict(system.totals) == {"total_a": "the sum of V*a over the tissue"}
    assert system.parameters["total_a"] == pytest.approx(2.5 * tissue.sizes.sum())


@pytest.mark.parametrize(
    ("tissue", "changes"),
    [
        ("line:5,left=ghost", {}),
        ("line:5", {"mu": 1e-9}),
        ("line:5", {"rho": 1e-9}),
    ],
)
def test_a_leak_or_a_source_ends_the_conservation_however_small(tissue, changes):
    assert not on(tissue, "jonsson", **{"rho": 0, "mu": 0, "T": 1} | changes).totals


def test_a_fixed_cell_and_a_leak_above_a_threshold_end_it_too():
    spreading = {"rate": "sum(a_j - a_i)"}
    sink = ax.Model("sink", {}, {"a": spreading | {"fixed": {"where": "sink", "value": 0}}}, fields={"sink": 0})
    assert (
        ax.System(sink, ax.Tissue.line(4)).totals
        and not ax.System(sink, ax.Tissue.line(4), fields={"sink": {0}}).totals
    )
    overflow = ax.Model("overflow", {}, {"a": {"rate": "sum(a_j - a_i) - max(a - 50, 0)"}})
    assert not ax.System(overflow, ax.Tissue.line(4)).totals


def test_totals_lie_in_cells_on_walls_and_over_the_tissue():
    variables = {
        "a": {"rate": "sum(l*(w_ij - a_i))/V"},
        "w": {"on": "wall", "rate": "(a_i - 2*w_ij + w_ji)/d"},
        "free": {"on": "wall", "rate": "bound_ij - free_ij*w_ij"},
        "bound": {"on": "wall", "rate": "free_ij*w_ij - bound_ij"},
        "q": {"on": "wall", "rate": "q_ji*a_i - q_ij*a_j"},
    }
    system = ax.System(ax.Model("walls", {"d": 0.25}, variables), ax.Tissue.voronoi(12, seed=1))
    assert dict(system.totals) == {
        "total_free": "free + bound on each side of each wall",
        "total_q": "the sum of q over the two sides of each wall",
        "total_a": "the sum of V*a + sum(0.25*l*w) over the tissue",
    }
    pool = ax.System(MERKS_WITH_A_POOL, ax.Tissue.ring(4))
    assert dict(pool.totals) == {"total_pool": "pool + sum(p) in each cell"}
    assert pool.parameters["total_pool"] == pytest.approx(1)
    assert dict(ax.System(BINDING, ax.Tissue.voronoi(12, seed=1)).totals) == {
        "total_R": "R + C in each cell",
        "total_a": "the sum of V*a + V*C over the tissue",
    }


def test_a_field_may_be_the_volume():
    model = ax.Model("volumes", {}, {"a": {"rate": "sum(a_j - a_i)/volume"}}, fields={"volume": 1})
    system = ax.System(model, ax.Tissue.line(3), fields={"volume": [1, 2, 4]})
    assert system.totals["total_a"] == "the sum of volume*a over the tissue" and system.parameters["total_a"] == 7


def test_totals_come_and_go_with_the_parameters():
    system = closed("ring:4", total_a=10)
    assert system.homogeneous_state() == pytest.approx({"a": 2.5})
    leaky = system.with_parameters(**{**system.parameters, "mu": 0.1})
    assert "total_a" not in leaky.parameters and leaky.with_parameters(mu=0).parameters["total_a"] == 10
    assert pickle.loads(pickle.dumps(system)).parameters == system.parameters
    with pytest.raises(ax.InputError, match="Nothing is conserved on this tissue at these parameter values"):
        leaky.with_parameters(total_a=3)


def test_the_public_equations_stay_the_models_own():
    system, state = closed("line:3", total_a=100, D=1), [1.0, 2.0, 4.0]
    assert system.rhs(state).tolist() == [1, 1, -2] and not system.jacobian(state).sum(axis=0).any()
    assert not system.parameter_derivative(state, "total_a").any()


def test_each_piece_of_a_tissue_keeps_its_share():
    system, start = ax.System(ax.models.jonsson(), two_rows(), rho=0, mu=0), [1, 2, 3, 5, 7]
    branch = ax.continue_equilibria(system, "total_a", (18, 36), guess={"a": start}, engine="sparse")
    assert branch["EP2"].state["a"] == pytest.approx([4, 4, 4, 12, 12])


def test_a_name_of_the_model_is_not_taken_for_a_total():
    model = ax.Model("taken", {"total_x": 2}, {"x": {"rate": "y - total_x*x"}, "y": {"rate": "total_x*x - y"}})
    assert dict(ax.System(model, ax.Tissue.line(1)).parameters) == {"total_x": 2, "total_x_": 2}
