"""Smith's model with a fast reporter of auxin, which adds eigenvalues far to the left and changes no others."""

from importlib.resources import files

import numpy as np
import pytest

import auxauto as ax
from auxauto.linalg.jacobian import Jacobian
from auxauto.linalg.krylov import krylov_spectrum
from auxauto.system.layout import layout_of
from reference.equations import paper_jacobian
from support.marks import large_for_pydstool
from support.problems import ROW_OF_20_FOLDS, kinds, on, values


@pytest.fixture
def stiff_on(tmp_path):
    smith = (files("auxauto.models") / "builtin/smith.toml").read_text()
    (tmp_path / "stiff.toml").write_text(smith + '[variables.w]\ninitial = 2.5\nproduction = "1e5*(a - w)"\n')
    return lambda spec, **parameters: ax.System(ax.Model.read(tmp_path / "stiff.toml"), on(spec).tissue, **parameters)


def without_the_reporter(system, state):
    plain = ax.System(ax.Model.read("smith"), system.tissue, **system.parameters)
    return np.linalg.eigvals(paper_jacobian(plain, state.reshape(-1, 3)[:, :2].ravel()))


@large_for_pydstool
def test_a_branch_has_the_same_points(stiff_on, engine):
    plain = ax.continue_equilibria(on("line:30"), "T", (0, 6), max_folds=2, engine="sparse")
    stiff = ax.continue_equilibria(stiff_on("line:30"), "T", (0, 6), max_folds=2, engine=engine)
    assert kinds(stiff) == kinds(plain) and values(stiff) == pytest.approx(values(plain), abs=1e-7)


def with_a_fast_copy_of_auxin(rate, is_exchanged):
    smith = ax.models.smith()
    variables = {name: dict(vars(variable)) for name, variable in smith.variables.items()}
    variables["w"] = {"initial": 2.5, "production": f"{rate}*(a - w)"}
    variables["a"]["decay"] = f"{variables['a']['decay']} + {rate * is_exchanged}*(a - w)"
    system = ax.System(ax.Model("stiff", smith.parameters, variables), ax.Tissue.line(20))
    return ax.continue_equilibria(system, "T", (0, 6), max_folds=2, engine="sparse")


def test_a_reporter_of_the_rate_1e9_leaves_no_crossing_unresolved(short_snake):
    branch = with_a_fast_copy_of_auxin(1e9, is_exchanged=False)
    assert kinds(branch) == kinds(short_snake)[:4] and values(branch) == pytest.approx(
        values(short_snake)[:4], abs=1e-7
    )


def test_a_fast_exchange_with_a_bound_form_moves_no_fold():
    branch = with_a_fast_copy_of_auxin(1e7, is_exchanged=True)
    assert "UR" not in kinds(branch) and values(branch, "LP") == pytest.approx(ROW_OF_20_FOLDS[:2], abs=1e-6)


@pytest.mark.slow
def test_the_krylov_floor_passes_the_crowd_of_slow_eigenvalues(stiff_on):
    system = stiff_on("square:20x20", rho_IAA=1.5, T=1.9)
    state = system.vector(system.homogeneous_state())
    jacobian = system.jacobian(state)
    spectrum = krylov_spectrum(Jacobian(jacobian, layout_of(system)), jacobian, 0.17, 600)
    assert spectrum.complete and -0.1 < spectrum.floor < 0
    assert spectrum.unstable == np.count_nonzero(without_the_reporter(system, state).real > 0)


@pytest.mark.slow
def test_slow_eigenvalues_are_not_taken_for_copies_of_the_critical_one(stiff_on):
    branch = ax.continue_equilibria(stiff_on("hex:14x14"), "T", (0, 6), max_folds=2, engine="sparse")
    curve = ax.continue_bifurcation(branch["LP2"], "rho_IAA", (0.84, 0.86), engine="sparse")
    for end in (curve["EP1"], curve["EP2"]):
        eigenvalues = without_the_reporter(end.system, end.system.vector(end.state))
        unstable = eigenvalues[eigenvalues.real > 1e-7]
        assert abs(unstable).min() < 0.02 and end.unstable[0] == len(unstable)
