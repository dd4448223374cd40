"""Ghost cells at the ends of rows and at the edges of any tissue."""

import json
import math

import numpy as np
import pytest

import auxauto as ax
from auxauto.exports.latex import latex_document
from auxauto.system.comparison import difference
from reference.equations import paper_rhs
from support.problems import crossings, on, values


@pytest.mark.parametrize("model", ["smith", "chitwood"])
def test_a_ghost_end_is_two_more_cells_that_copy_the_end_cell(model):
    """The longer row is free, and its third cell has the two copies on its left."""
    state = np.random.default_rng(0).uniform(1, 5, (6, 2))
    longer = paper_rhs(on("line:8,left=free", model, T=2), np.vstack([state[[0, 0]], state]).ravel())
    assert on("line:6,left=ghost", model, T=2).rhs(state.ravel()) == pytest.approx(longer[4:], rel=1e-12)
    flipped = on("line:6,left=free,right=ghost", model, T=2).rhs(state[::-1].ravel())
    assert flipped.reshape(6, 2)[::-1].ravel() == pytest.approx(longer[4:], rel=1e-12)


def test_a_mirror_conserves_auxin_and_a_ghost_does_not():
    state = {"a": [1.0, 3.0, 2.0], "p": 4.0}
    mirror, ghost = (
        on(f"line:3,left={end}", rho_IAA=0, mu_IAA=0, T=1).rhs(state)[::2].sum() for end in ("neumann", "ghost")
    )
    k = ax.models.smith().parameters
    assert mirror == pytest.approx(0, abs=1e-14)
    assert ghost == pytest.approx(4 / (1 + k["kappa_T"]) * (1 / 2 - 1 / (1 + math.exp(2 * k["c1"]))))


@pytest.mark.parametrize(("end", "onset"), [("ghost", 0.8982547), ("neumann", 0.848345)])
def test_the_flat_state_between_two_such_ends_lasts_to_the_reference_value(end, onset, engine):
    row = on(f"line:20,left={end},right={end}", c1=math.log(3), rho_IAA=1.5)
    first = crossings(ax.continue_equilibria(row, "T", (0, 0.9), engine=engine))[0]
    assert (first.type, first.parameters["T"]) == ("BP", pytest.approx(onset, abs=1e-7))


def test_a_ghost_and_a_mirror_are_not_taken_for_a_symmetry(engine):
    """Cells 0 and 3 have the same contacts, but only one of them has a ghost."""
    tissue = ax.Tissue.graph([(0, 1), (1, 2), (2, 3)], contacts=[1, 3, 1], ghost=[1, 0, 0, 0], neumann=[0, 0, 0, 1])
    end = ax.continue_equilibria(ax.System(ax.models.smith(), tissue), "T", (0, 1), engine=engine)["EP2"]
    assert abs(paper_rhs(end.system, end.system.vector(end.state))).max() < 1e-11


def test_a_symmetric_tissue_with_ghosts_keeps_its_equations(engine):
    """The ghosts' cells are each other's neighbours, so their class has both kinds of wall to itself."""
    half = on("square:2x5,keep=1-4+6-9,ghost=cut")
    end = ax.continue_equilibria(half, "T", (0, 1), engine=engine)["EP2"]
    assert np.array_equal(end.state["a"][:4], end.state["a"][4:])
    assert abs(paper_rhs(end.system, end.system.vector(end.state))).max() < 1e-11


def test_a_cut_row_with_ghosts_is_the_row_with_a_ghost_end():
    rows = [on(spec) for spec in ("line:12,left=free,keep=4-11,ghost=cut", "line:8,left=ghost")]
    assert not difference(*rows) and "boundaries" in difference(rows[1], on("line:8"))
    branches = [ax.continue_equilibria(row, "T", (0, 3), engine="sparse") for row in rows]
    assert values(branches[0]) == pytest.approx(values(branches[1])) != []


def test_ghosts_and_mirrors_share_a_boundary_and_follow_its_scale():
    tissue = ax.Tissue.read("square:2x3,keep=1+2+4+5,Ghost=Boundary,neumann=cut,scale=2")
    assert (tissue.neumann.tolist(), tissue.ghost.tolist()) == ([2, 0, 2, 0], [2, 4, 2, 4])
    assert not tissue.boundary.any() and tissue.summary()["ghost"] == {"cells": 4, "contact": 12}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("hex:3x3 --ghost cut", "ghost=boundary"),
        ("hex:3x3 --ghost boundary --neumann boundary", "the same walls"),
        ("hex:3x3 --ghost left", "'cut' or 'boundary'"),
        ("line:5,left=ghosts", "'ghost'"),
    ],
)
def test_ghosts_that_have_no_place_are_refused(words, cause, cli):
    done = cli(f"tissue {words}")
    assert done.returncode == 2 and cause in done.stderr


def test_a_tissue_file_and_a_result_keep_their_ghosts(cli, tmp_path):
    assert "Ghost walls: 10 cells" in cli("tissue square:3x4 --ghost boundary --out t.json --plot t.png").stdout
    expected = [2, 1, 1, 2, 1, 0, 0, 1, 2, 1, 1, 2]
    assert json.loads((tmp_path / "t.json").read_text())["ghost"] == expected
    cli("continue --model smith --tissue t.json --param T --range 0 0.1 --engine sparse --out flat")
    assert ax.load("flat").system.tissue.ghost.tolist() == expected
    mirrored = "continue --model smith --tissue square:3x4,neumann=boundary --param T --range 0 1 --out flat --resume"
    assert "other boundaries" in cli(mirrored).stderr


def test_the_latex_says_what_a_ghost_sends_back():
    assert "ghost" in latex_document(on("line:4,left=ghost")) and "ghost" not in latex_document(on("line:4"))


def test_a_dispersion_relation_is_never_passed_off_as_that_of_a_tissue_with_ghosts():
    waves = ax.dispersion(on("line:20,left=ghost,right=ghost"))
    assert waves.system.tissue.name == "ring:20" and "Ghost cells move the threshold" in repr(waves)
    with pytest.raises(ax.InputError, match="ghost cells"):
        ax.dispersion(ax.System(ax.models.smith(), ax.Tissue.graph([(0, 1)], ghost=1)))


@pytest.mark.parametrize("spec", ["line:6,left=ghost,scale=2", "hex:4x4,mean_contact=3"])
def test_joining_the_edges_keeps_the_sizes_and_contacts(spec):
    given = on(spec)
    joined = ax.dispersion(given).system.tissue
    assert {*joined.sizes} == {*given.tissue.sizes} and {*joined.contacts} == {*given.tissue.contacts}
