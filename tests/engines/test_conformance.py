"""One body for each fact, over all engines. Reference values come from an independent implementation."""

import numpy as np
import pytest

import auxauto as ax
from reference.crossings import figure3_crossings
from reference.equations import paper_jacobian, paper_rhs
from support.marks import also_on_the_mirror_row, large_for_pydstool, many_steps_for_pydstool
from support.problems import ROW_OF_20_FOLDS, assert_counts_add_up, crossings, kinds, on, step_of, values
from support.solved import PROBLEMS, solved


def cases(problems):
    def marks(name):
        return [large_for_pydstool] * (PROBLEMS[name][0].size > 40) + [also_on_the_mirror_row] * (name == "ghost end")

    return [pytest.param(name, id=name.replace(" ", "_"), marks=marks(name)) for name in problems]


@large_for_pydstool
def test_figure_3_has_all_90_crossings(engine):
    branch, expected = solved("figure 3", engine), figure3_crossings()
    assert [(p.type, *p.unstable) for p in crossings(branch)] == [
        (row["type"], int(row["unstable_before"]), int(row["unstable_after"])) for row in expected
    ]
    assert values(branch) == pytest.approx([float(row["T"]) for row in expected], abs=1e-7)
    assert [p.frequency for p in crossings(branch)] == pytest.approx(
        [float(row["frequency"]) for row in expected], abs=1e-6
    )
    assert (branch.stop_reason, branch.engine, branch.certain.all()) == ("max_folds", engine, True)


@large_for_pydstool
def test_figure_3_answers_to_the_papers_names(engine):
    branch = solved("figure 3", engine)
    hopf = [branch[f"HP{n}"].parameters["T"] for n in range(1, 6)]
    assert hopf == pytest.approx([2.1015993, 2.0598358, 2.1353816, 2.0646086, 2.1408593], abs=1e-7)
    norms = [np.linalg.norm(branch[f"TP{n}"].state["a"]) for n in range(1, 7)]
    assert norms == pytest.approx([30.1669, 30.4035, 31.1419, 30.7683, 32.1767, 31.1037], abs=1e-4)


@large_for_pydstool
@also_on_the_mirror_row
def test_the_ghost_end_has_all_84_crossings_and_two_that_cancel_within_a_step_of_the_reference(engine):
    branch, expected = solved("ghost end", engine), figure3_crossings("figure3_ghost_crossings.csv")
    further = [branch["HB8"], branch["HB9"]]
    listed = [point for point in crossings(branch) if point not in further]
    assert [(p.type, *p.unstable, p.parameters["T"], p.frequency) for p in listed] == [
        (
            row["type"],
            int(row["unstable_before"]),
            int(row["unstable_after"]),
            pytest.approx(float(row["T"]), abs=1e-7),
            pytest.approx(float(row["frequency"]), abs=1e-6),
        )
        for row in expected
    ]
    assert [point.unstable for point in further] == [(13, 11), (11, 13)] and branch.certain.all()
    for point in further:
        eigenvalues = np.linalg.eigvals(paper_jacobian(point.system, point.system.vector(point.state)))
        assert abs(eigenvalues - 1j * point.frequency).min() < 1e-10


@large_for_pydstool
@also_on_the_mirror_row
def test_the_ghost_end_answers_to_the_papers_names_and_words(engine):
    branch = solved("ghost end", engine)
    hopf = [branch[f"HP{n}"].parameters["T"] for n in range(1, 6)]
    assert hopf == pytest.approx([2.1147789, 2.0597615, 2.1512531, 2.0646110, 2.1583380], abs=1e-7)
    size = abs(branch["HP1"].eigenvectors[0]["a"])
    assert round(size[0] / size.max(), 3) == 0.001


def test_auto_itself_finds_some_of_each_kind_and_certification_the_rest(auto):
    found = {(p.type, p.found_by) for name in ("figure 3", "free row") for p in crossings(solved(name, "auto07p"))}
    assert found >= {("LP", "auto07p"), ("HB", "auto07p"), ("BP", "auto07p"), ("HB", "certify")}
    assert solved("figure 3", "auto07p").notes == ()


@large_for_pydstool
@pytest.mark.parametrize(
    ("problem", "folds"),
    [("row", ROW_OF_20_FOLDS), ("narrow folds", [1.193479, 1.193313]), ("hexagons", [1.808651, 1.744789, 2.557090])],
)
def test_folds_are_the_reference_ones(problem, folds, engine):
    assert values(solved(problem, engine), "LP") == pytest.approx(folds, abs=1e-6)


def test_a_free_row_has_its_symmetry_breaking_points(engine):
    branch = solved("free row", engine)
    assert kinds(branch) == ["HB", "BP", "HB", "HB", "HB", "BP"]
    assert values(branch) == pytest.approx([2.118436, 2.287384, 2.447447, 2.860816, 2.872506, 2.937043], abs=1e-6)
    critical = branch["BP1"].eigenvectors[0]["a"]
    assert critical == pytest.approx(-critical[::-1], abs=1e-8)


@large_for_pydstool
def test_a_neumann_row_is_half_of_a_free_row(engine):
    half, whole = solved("row", engine), solved("free row of 40", engine)
    assert values(whole, "LP") == pytest.approx(values(half, "LP"), abs=1e-9)
    assert whole["LP3"].state["a"][20:] == pytest.approx(half["LP3"].state["a"], abs=1e-7)


def test_a_ring_loses_stability_in_a_double_hopf_pair(engine):
    point = crossings(solved("ring", engine))[0]
    assert (point.type, point.multiplicity, point.unstable) == ("HB", 2, (0, 4))
    assert (point.parameters["T"], point.frequency) == pytest.approx((2.0999468, 0.172396), abs=1e-6)


def test_a_double_real_eigenvalue_is_not_a_hopf_point(engine):
    (point,) = crossings(solved("turing ring", engine))
    assert (point.type, point.multiplicity, point.unstable, point.frequency) == ("BP", 2, (0, 2), 0)
    assert point.parameters["T"] == pytest.approx(0.8474958, abs=1e-7)


@large_for_pydstool
def test_a_symmetric_branch_stays_symmetric(engine):
    states = solved("hexagons", engine).states["a"]
    assert np.array_equal(states, states[:, ::-1])


@pytest.mark.parametrize("engine", ["auto07p", "pydstool"], indirect=True)
@pytest.mark.parametrize("problem", cases(PROBLEMS))
def test_the_engines_agree(problem, engine):
    first, second = solved(problem, engine), solved(problem, "sparse")
    assert kinds(first) and "UR" not in kinds(first)
    assert [(p.label, p.unstable) for p in first] == [(p.label, p.unstable) for p in second]
    assert values(first) == pytest.approx(values(second), abs=1e-8)


@pytest.mark.parametrize("problem", cases(name for name in PROBLEMS if PROBLEMS[name][0].size <= 130))
def test_steps_and_points_satisfy_the_hand_written_equations(problem, engine):
    branch = solved(problem, engine)
    assert_counts_add_up(branch)
    for step in range(0, branch.steps - 1, 4):
        system, state = step_of(branch, step)
        assert abs(paper_rhs(system, system.vector(state))).max() < 1e-10
        eigenvalues = np.linalg.eigvals(paper_jacobian(system, system.vector(state)))
        assert branch.unstable[step] == np.count_nonzero(eigenvalues.real > 0)
    for point in crossings(branch):
        state = point.system.vector(point.state)
        vectors = np.column_stack([np.column_stack(list(v.values())).ravel() for v in point.eigenvectors])
        assert abs(paper_rhs(point.system, state)).max() < 1e-9 and point.residual < 1e-9
        assert abs(paper_jacobian(point.system, state) @ vectors - 1j * point.frequency * vectors).max() < 1e-9
        assert vectors.conj().T @ vectors == pytest.approx(np.eye(point.multiplicity), abs=1e-9)


@many_steps_for_pydstool
@pytest.mark.parametrize("bounds", [(0, 1e4), (2.159, 2.161)])
def test_the_default_steps_suit_any_range(bounds, engine):
    branch = ax.continue_equilibria(on("line:20"), "T", bounds, max_folds=1, engine=engine)
    assert values(branch, "LP", "UR") == pytest.approx(ROW_OF_20_FOLDS[:1], abs=1e-6)


def test_steps_far_too_long_give_the_same_points(engine):
    branch = ax.continue_equilibria(on("line:20"), "T", (0, 6), max_step=4, engine=engine)
    assert values(branch) == pytest.approx(values(solved("row", "sparse")), abs=1e-8)
