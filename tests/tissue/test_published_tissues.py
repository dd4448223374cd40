"""Files of other projects, against values that were computed without auxauto."""

import csv
import json

import pytest

import auxauto as ax
from support.problems import values
from support.tissue_files import SHARED, contacts_of, needs_shared, sizes_of

pytestmark = needs_shared
EXPECTED = list(csv.DictReader((SHARED / "expected.csv").read_text().splitlines())) if SHARED.is_dir() else [{}]
MERISTEM = SHARED / "morphographx/mesh_meristem_full_T0.ply"
COTYLEDON = SHARED / "morphographx/cotyledon_junctions.ply"
HEAT_MAP = COTYLEDON.with_name("cotyledon_geometricData.csv")


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row.get("file"))
def test_a_file_has_its_known_counts_and_means(cli, row):
    found = json.loads(cli("tissue --json", SHARED / row["file"]).stdout)
    known = {key: float(value) for key, value in row.items() if key != "file" and value}
    assert {key: found[key] for key in known} == pytest.approx(known, rel=0, abs=5e-5)
    assert len(known) == 5 or found["notes"]


def test_a_meristems_mesh_and_cell_graph_agree_cell_by_cell():
    mesh, graph = ax.Tissue.read(MERISTEM), ax.Tissue.read(MERISTEM.with_name("cellGraph_meristem_full_T0.ply"))
    assert sizes_of(mesh) == pytest.approx(sizes_of(graph), rel=1e-3)
    assert contacts_of(mesh).keys() == contacts_of(graph).keys()


def test_a_cotyledon_is_read_without_its_faces_of_two_corners_and_takes_the_sizes_of_its_heat_map():
    found = ax.Tissue.read(COTYLEDON).summary()
    measures = [found[key] for key in ("cells", "pairs", "mean_size", "mean_contact")]
    assert measures == pytest.approx([1451, 4207, 581.5468, 13.84119], rel=0, abs=5e-5)
    tissue = ax.Tissue.read(COTYLEDON, cells=HEAT_MAP)
    assert sizes_of(tissue)[118784] == 699.028 and any("Left out 15 rows" in note for note in tissue.notes)


@pytest.mark.slow
def test_a_cotyledon_and_its_heat_map_give_four_folds_by_one_command(cli):
    """The values are those of a separate solve of the equations of a fold."""
    words = "continue --model smith --param T --range 0 1500 --max-folds 4 --out run --tissue"
    assert cli(words, f"{COTYLEDON},cells={HEAT_MAP}").returncode == 0
    assert values(ax.load("run"), "LP") == pytest.approx([279.01298, 279.00139, 289.05782, 288.46777], abs=1e-5)


@pytest.mark.parametrize("name", ["sample_ovule.h5", "train_2D_2D.h5"])
def test_the_microscopes_signal_is_refused(name):
    with pytest.raises(ax.InputError, match=f"{name}.*'raw'.*microscope image"):
        ax.Tissue.read(SHARED / "labels" / name, dataset="raw")


@pytest.mark.parametrize(
    ("model", "folds"),
    [("smith", [77.100683, 77.004688, 85.105273, 81.869268]), ("chitwood --set c2=0.405", [91.971299, 90.529492])],
)
def test_a_virtualleaf_tissue_has_its_known_folds_in_the_suggested_range(cli, model, folds):
    words, path = f"--model {model} --set rho_IAA=1.5", SHARED / "virtualleaf/tutorial4_init.xml"
    _, end = json.loads(cli(f"tissue --json {words}", path).stdout)["suggested_T"]["range"]
    cli(f"continue {words} --param T --range 0 {end} --max-folds {len(folds)} --out run --tissue", path)
    assert values(ax.load("run"), "LP") == pytest.approx(folds, abs=1e-6) and end < 5 * folds[0]


def test_a_real_meristem_has_a_diagram_with_patterns():
    system = ax.System(ax.models.smith(), ax.Tissue.read(MERISTEM), rho_IAA=1.5)
    branch = ax.continue_equilibria(system, "T", (0, 25), max_folds=2)
    pattern = ax.plot(branch, patterns=["LP2"]).axes[-2]
    highest = system.tissue.labels[branch["LP2"].state["a"].argmax()]
    assert branch.certain.all() and len(pattern.collections[0].get_paths()) == 376
    assert pattern.texts[0].get_text() == str(highest)
