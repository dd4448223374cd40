"""Textbook systems whose cycles are known."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import auxauto as ax
from support.problems import crossings, textbook

RADIUS2 = "(x^2 + y^2)"


def rotating(growth, turning="1", start=None, **more):
    """r' = r * growth and theta' = turning. In all rates, R stands for r^2."""
    rates = {"x": f"x*({growth}) - y*({turning})", "y": f"y*({growth}) + x*({turning})", **more}
    return textbook(start, **{name: rate.replace("R", RADIUS2) for name, rate in rates.items()})


def rossler(c):
    """With a = b = 0.2. Its period doubles at c = 2.832445, 3.837358 and 4.124215, and it is chaotic at 5.7.

    Wilczak and Zgliczynski prove the first two (arXiv:0712.1123).
    """
    return textbook(x="-y - z", y="x + 0.2*y", z="0.2 + z*(x - p)").with_parameters(p=c)


def simulate_rossler(c, until=300):
    return ax.simulate(rossler(c), until, initial={"x": 1, "y": 1, "z": 0})


def hopf_of(system, range=(-1, 1)):
    return ax.continue_equilibria(system, "p", range, engine="sparse")["HB1"]


def one_cell(parameters, start=None, **rates):
    """An ODE system with these parameters. In all rates, R stands for x^2 + y^2."""
    variables = {
        name: {"production": rate.replace("R", RADIUS2), "initial": (start or {}).get(name, 0)}
        for name, rate in rates.items()
    }
    return ax.System(ax.Model("textbook", parameters, variables), ax.Tissue.line(1))


def found(branch):
    points = crossings(branch, "LPC", "PD", "TR", "BP", "CD", "UR")
    return [(point.type, point.parameters[branch.parameter], point.unstable) for point in points]


def near(value, tolerance=1e-6):
    return pytest.approx(value, abs=tolerance)


def integrated_multipliers(point):
    """Integrate the variational equation with SciPy, piece by piece along the stored orbit, which must close."""
    system, size = point.system, point.system.size
    states = np.array(
        [
            system.vector({name: values[k] for name, values in point.orbit.items()})
            for k in range(0, len(point.times), 4)
        ]
    )

    def variational(_, y):
        return np.r_[system.rhs(y[:size]), (system.jacobian(y[:size]) @ y[size:].reshape(size, size)).ravel()]

    monodromy, cuts = np.eye(size), np.linspace(0, len(states) - 1, 5).astype(int)
    for first, last in pairwise(cuts):
        start, times = np.r_[states[first], np.eye(size).ravel()], point.times[::4][[first, last]]
        end = solve_ivp(variational, times, start, "DOP853", rtol=1e-9, atol=1e-11).y[:, -1]
        assert end[:size] == pytest.approx(states[last], abs=1e-5 * abs(states).max())
        monodromy = end[size:].reshape(size, size) @ monodromy
    return np.linalg.eigvals(monodromy)
