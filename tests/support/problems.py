"""Systems for the tests, and short ways to look at their branches."""

from itertools import pairwise
from pathlib import Path

import numpy as np

import auxauto as ax

DATA = Path(__file__).parents[1] / "data"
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


def general(model, tissue, fields=None, **parameters):
    """A system of a built-in model, or of one in data/models."""
    path = DATA / "models" / f"{model}.toml"
    return ax.System(
        ax.Model.read(path if path.exists() else model), ax.Tissue.read(tissue), fields=fields, **parameters
    )
