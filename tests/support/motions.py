"""Textbook systems whose cycles are known."""

import auxauto as ax
from support.problems import textbook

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
