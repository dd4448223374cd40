"""The reasons for which `make test` leaves an engine's case of a test to `make test-slow` or `make test-paper`."""

import pytest

many_steps_for_pydstool = pytest.mark.slow_on(
    "pydstool", reason="There are hundreds of steps, and PyCont takes each of them in Python."
)
large_for_pydstool = pytest.mark.slow_on(
    "pydstool", reason="There are many unknowns, and PyCont finds all eigenvalues of a dense matrix at each step."
)
also_on_the_mirror_row = pytest.mark.slow_on(
    "auto07p", reason="AUTO takes as long again as for Figure 3, whose row differs only at one end."
)
new_process_for_pydstool = pytest.mark.slow_on(
    "pydstool", reason="The command runs as a process of its own, which loads PyDSTool anew."
)
long_curves = pytest.mark.slow_on(
    "auto07p", "pydstool", reason="Certifying these curves takes seconds, and is the same work on each engine."
)


def at_full_size_on(*engines):
    """Leave these engines' cases of a whole reproduction to `make test-paper`. CI runs a shorter stretch on them."""
    names = ("auto07p", "pydstool", "sparse")
    cases = [pytest.param(name, marks=[pytest.mark.paper] if name in engines else []) for name in names]
    return pytest.mark.parametrize("engine", cases, indirect=True)


on_orbit_engines = pytest.mark.parametrize("engine", ["auto07p", "sparse"], indirect=True)
