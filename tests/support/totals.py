"""Models that conserve something."""

import tomllib

import numpy as np

import auxauto as ax
from support.problems import on


def closed(tissue, **parameters):
    return on(tissue, "jonsson", **{"rho": 0, "mu": 0, "k": 0.5, "D": 0.1} | parameters)


def two_rows():
    """Return a row of three cells and a row of two, which do not touch."""
    contacts = np.diag([1, 1, 0, 1], 1)
    return ax.Tissue.from_adjacency(contacts + contacts.T)


def _merks_with_a_pool():
    tables = tomllib.loads(ax.models.merks().to_toml())
    define = {"out": tables["define"]["out"], "binding": tables["variables"]["p"]["rate"]}
    variables = tables["variables"] | {"pool": {"rate": "-sum(binding_ij)", "initial": "1 - sum(0.3)"}}
    return ax.Model("pool", tables["parameters"], variables, define=define)


MERKS_WITH_A_POOL = _merks_with_a_pool()

BINDING = ax.Model(
    "binding",
    {"k": 1, "D": 1},
    {
        "a": {"rate": "C - k*a*R", "diffusion": "D"},
        "R": {"rate": "C - k*a*R", "initial": 2},
        "C": {"rate": "k*a*R - C", "initial": 0},
    },
)
