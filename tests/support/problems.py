"""Systems for the tests, and the paper's equations written out by hand as an independent oracle."""

import csv
from itertools import pairwise
from pathlib import Path

import numpy as np

import auxauto as ax

DATA = Path(__file__).parent / "data"
ROW_OF_20_FOLDS = [2.159850, 1.963831, 2.416338, 2.011855]


def on(tissue, model="smith", **parameters):
    return ax.System(ax.Model.read(model), ax.Tissue.read(tissue), **parameters)


def from_another_field(name, tissue="line:1", **parameters):
    return on(tissue, DATA / "models" / f"{name}.toml", **parameters)


def textbook(start=None, **rates):
    """An ODE system with the one parameter p, on a single cell."""
    variables = {name: {"production": rate, "initial": (start or {}).get(name, 0)} for name, rate in rates.items()}
    return ax.System(ax.Model("textbook", {"p": 0}, variables), ax.Tissue.line(1))


def crossings(branch, *types):
    return [point for point in branch if point.type in (types or ("LP", "HB", "BP", "UR"))]


def values(branch, *types):
    return [point.parameters[branch.parameter] for point in crossings(branch, *types)]


def kinds(branch):
    return [point.type for point in crossings(branch)]


def figure3_crossings(name="figure3_crossings.csv"):
    with (DATA / name).open() as file:
        return list(csv.DictReader(file))


def step_of(branch, step):
    """The system and the state at a step."""
    system = branch.system.with_parameters(**{name: values[step] for name, values in branch.parameters.items()})
    return system, {name: states[step] for name, states in branch.states.items()}


def assert_counts_add_up(branch):
    for before, after in pairwise(branch.points):
        assert before.unstable[1] == after.unstable[0]
    for step, count in enumerate(branch.unstable):
        assert not branch.certain[step] or count == [point for point in branch if point.step <= step][-1].unstable[1]
    for point in crossings(branch, "LP", "HB"):
        assert abs(point.unstable[1] - point.unstable[0]) == point.multiplicity * (2 if point.type == "HB" else 1)


def random_tissue(random, cells, has_ghosts=True):
    """Irregular. Its first cell has a mirror and a ghost, its second a ghost, and its last no neighbour."""
    pairs = [(i, j) for i in range(cells - 1) for j in range(i) if j == i - 1 or random.random() < 0.4]
    neumann = np.zeros(cells)
    neumann[0] = random.uniform(0.5, 2)
    sizes, contacts = random.uniform(0.5, 3, cells), random.uniform(0.2, 2, len(pairs))
    ghost = np.r_[0.7, 1.3 * (cells > 2), np.zeros(cells)][:cells] * has_ghosts
    return ax.Tissue.graph(pairs, sizes=sizes, contacts=contacts, neumann=neumann, ghost=ghost)


def paper_rhs(system, state):
    """Smith's or Chitwood's equations with dense matrices. It takes complex states."""
    k, contacts, sizes = system.parameters, system.tissue.contact_matrix.toarray(), system.tissue.sizes
    a, p = state[::2], state[1::2]
    weights = contacts * np.exp(k["c1"] * a)
    totals = weights.sum(axis=1, keepdims=True)
    pins = p[:, None] * weights / np.where(totals == 0, 1, totals)
    if "c2" in k:
        per_pin = (np.exp(k["c2"] * a[:, None]) - 1) / np.exp(k["c2"] * a)
    else:
        per_pin = a[:, None] ** 2 / (1 + k["kappa_T"] * a**2)
    flux = pins * per_pin
    moved = k["D"] * (contacts @ a - contacts.sum(axis=1) * a) + k["T"] * (flux.sum(axis=0) - flux.sum(axis=1))
    for i in np.flatnonzero(ghost := system.tissue.ghost):
        sent, returned = ghost[i] * np.exp(k["c1"] * a[i]) / totals[i, 0], ghost[i] / contacts[i].sum()
        moved[i] += k["T"] * p[i] * per_pin[i, i] * (returned - sent)
    auxin = k["rho_IAA"] / (1 + k["kappa_IAA"] * a) - k["mu_IAA"] * a + moved / sizes
    pin = (k["rho_PIN0"] + k["rho_PIN"] * a) / (1 + k["kappa_PIN"] * p) - k["mu_PIN"] * p
    return np.column_stack([auxin, pin]).ravel()


def paper_jacobian(system, state):
    return np.column_stack([paper_rhs(system, state + 1e-30j * unit).imag * 1e30 for unit in np.eye(len(state))])
