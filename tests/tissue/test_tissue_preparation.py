"""Selecting and rescaling, from strings, flags, run files and Python; and what `auxauto tissue` says."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import auxauto as ax
from support.problems import ROW_OF_20_FOLDS, values
from support.tissue_files import (
    CELLS_CSV,
    IMAGE,
    PAIRS_CSV,
    blocks,
    by_label,
    contacts_of,
    is_the_sample,
    saved,
    sizes_of,
)

SAMPLE = ax.Tissue.from_image(IMAGE)


def untidy_image():
    """Nine cells of 36 pixels, the speck 50 inside cell 5, the isolated cell 60, and the island 70 and 71."""
    image = np.pad(blocks((3, 3), 6), ((0, 0), (0, 14)))
    image[8, 8], image[:5, 24:29], image[8:13, 22:27], image[13:, 22:27] = 50, 60, 70, 71
    return image


@pytest.mark.parametrize(
    ("options", "labels"),
    [
        ({"keep": "3+8-12"}, [3, 9, 12]),
        ({"keep": [12, 7]}, [7, 12]),
        ({"drop": SAMPLE.sizes > 2}, [9, 12]),
        ({"drop": 3, "x": "2:"}, [9, 12]),
        ({"y": (2, None)}, [7, 12]),
        ({"around": 9, "radius": 1.7}, [9, 12]),
        ({"min_size": 3}, [3, 7]),
        ({"drop": "3+12", "largest": True}, [7]),
    ],
)
def test_cells_are_selected_by_label_place_and_size(options, labels):
    tissue = SAMPLE.prepared(**options)
    assert sizes_of(tissue) == {label: sizes_of(SAMPLE)[label] for label in labels}
    assert contacts_of(tissue) == {pair: v for pair, v in contacts_of(SAMPLE).items() if set(pair) <= set(labels)}
    assert all(np.array_equal(tissue.outlines[tissue.index(k)], SAMPLE.outlines[SAMPLE.index(k)]) for k in labels)


def test_measures_follow_the_papers_formula(tmp_path):
    assert is_the_sample(SAMPLE.prepared(scale=2.5), length=2.5)
    tissue = SAMPLE.prepared(wall_thickness=0.1, height=4, scale=2, neumann="boundary")
    assert (sizes_of(tissue)[3], contacts_of(tissue)[3, 7]) == pytest.approx((5 * 4 * 4, 3 * 2 * 4 / 0.2))
    assert tissue.neumann[0] == pytest.approx(4 * 2 * 4 / 0.2) and not tissue.boundary.any()
    table = saved(tmp_path / "w.csv", "cell;Wall thickness\n12;4\n9;3\n7;0,5\n3;1\n")
    for thickness in ([1, 0.5, 3, 4], table):
        tissue = SAMPLE.prepared(drop=9, wall_thickness=thickness)
        assert contacts_of(tissue) == pytest.approx({(3, 7): 3 / 1.5, (3, 12): 1 / 5, (7, 12): 1 / 4.5})
    tissue = SAMPLE.prepared(mean_size=6, mean_contact=8)
    assert (sizes_of(tissue)[3], contacts_of(tissue)[3, 7]) == pytest.approx((10, 15))


def test_a_saved_tissue_remembers_its_labels_and_what_its_measures_are(tmp_path):
    SAMPLE.prepared(height=2, wall_thickness=0.5).save(tmp_path / "t.json")
    again = ax.Tissue.read(f"{tmp_path}/t.json,scale=10,neumann=cut")
    assert (sizes_of(again)[3], contacts_of(again)[3, 7], again.neumann[0]) == pytest.approx((10_000, 60, 80))
    assert again.notes == SAMPLE.notes
    for option in ("height", "wall_thickness"):
        with pytest.raises(ax.InputError, match="already"):
            again.prepared(**{option: 1})
    with pytest.raises(ax.InputError, match="exists"):
        SAMPLE.save(tmp_path / "t.json")


def test_half_of_a_free_row_with_a_mirrored_cut_has_the_folds_of_the_papers_row():
    half = ax.Tissue.read("line:40,keep=20-39,left=free,neumann=cut")
    assert by_label(half, half.neumann) == {20: 1} | dict.fromkeys(range(21, 40), 0)
    branch = ax.continue_equilibria(ax.System(ax.models.smith(), half), "T", (0, 6), max_folds=2, engine="sparse")
    assert values(branch, "LP") == pytest.approx(ROW_OF_20_FOLDS[:2], abs=1e-6)


def test_the_command_counts_and_warns_by_label(cli):
    np.save("cells.npy", untidy_image())
    done = cli("tissue cells.npy --json")
    found = json.loads(done.stdout)
    assert [found[key] for key in ("cells", "pairs", "components", "specks", "isolated")] == [13, 14, 3, [50], [60]]
    assert (found["mean_size"], found["mean_contact"]) == pytest.approx(((9 * 36 + 75) / 13, (72 + 4 + 5) / 14))
    assert found["cut"] == {"cells": 9, "contact": 3 * 18 + 5 + 5} and found["boundary"]["contact"] == 72 + 20 + 30
    assert "size: 50." in done.stderr and "isolated cell: 60." in done.stderr and "in pixels" in done.stderr
    assert "13 cells, 14 pairs, 3 components" in cli("tissue cells.npy").stdout
    np.save("cells.npy", np.pad(blocks((5, 5), 4) + 1, 20, constant_values=1))
    assert "background=1" in cli("tissue cells.npy").stderr


def test_flags_strings_and_run_files_prepare_alike(cli, tmp_path):
    (tmp_path / "my,data").mkdir()
    np.save("my,data/cells.npy", untidy_image())
    saved(tmp_path / "my,data/not.csv", "Label\n9\n")
    flags = "--voxel-size 0.5 --drop my,data/not.csv --drop-specks --largest --height 3 --neumann cut"
    assert cli(f"tissue my,data/cells.npy {flags} --out flags.json").returncode == 0
    wanted = ax.Tissue.read("flags.json")
    assert sizes_of(wanted) == dict.fromkeys(range(1, 9), 27) | {5: 26.25} and wanted.neumann.sum() == 9 * 10
    entries = {
        "string": 'tissue = "cells.npy, Voxel-Size=0.5,drop=not.csv,drop_specks,largest=yes,height=3,neumann=cut"',
        "table": '[tissue]\nsource = "cells.npy,height=3"\nvoxel_size = [0.5, 0.5]\ndrop = [9]\n'
        'drop_specks = true\nlargest = true\nneumann = "Cut"',
    }
    for name, entry in entries.items():
        run = f'model = "smith"\n{entry}\n[continue]\nparam = "T"\nrange = [0, 1]\nengine = "sparse"'
        done = cli("run --out", name, saved(tmp_path / "my,data/run.toml", run, "utf-16"))
        tissue = ax.load(name).system.tissue
        assert sizes_of(tissue) == sizes_of(wanted) and (tissue.contact_matrix != wanted.contact_matrix).nnz == 0
        assert "Dropped 3 cells outside the largest component: 60, 70, 71." in done.stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("pairs.csv,larget", "Did you mean 'largest'"),
        ("pairs.csv,height", "needs a value"),
        ("pairs.csv,height=0,5", "decimals with a point"),
        ("pairs.csv,height=2 --height 3", "given twice"),
        ("pairs.csv --height -1", "'height': The value must be positive"),
        ("pairs.csv --voxel-size 2", "does not apply to a table"),
        ("hex:3x3 --watershed 1", "does not apply to a generated tissue"),
        ("pairs.csv --keep 3+4", "No cell has the label 4"),
        ("pairs.csv --keep absent.csv", "no file has that name"),
        ("pairs.csv --x 0:1", "needs the cells' positions"),
        ("pairs.csv,cells=cells.csv --x 7:9", "span 0.8:3.5"),
        ("pairs.csv --radius 2", "go together"),
        ("pairs.csv --min-size 2", "No cell is left"),
        ("pairs.csv --scale 2", "mean_size"),
        ("pairs.csv --neumann boundary", "outer walls"),
        ("hex:3x3 --neumann cut", "neumann=boundary"),
        ("absent.ply,largest", "'absent.ply': No such file"),
        ("pairs.csv --out pairs.csv --overwrite", "must end in .json"),
        ("pairs.csv --out t.json --plot t.gif", "must end in"),
        ("cells.png --plot ./cells.png", "own file"),
        ("book.xlsx", "save the sheet as CSV"),
    ],
)
def test_a_wrong_request_exits_with_2_and_writes_nothing(cli, tmp_path, words, cause):
    texts = {"pairs.csv": PAIRS_CSV, "cells.csv": CELLS_CSV, "cells.png": PAIRS_CSV, "book.xlsx": "PK\x03\x04"}
    for name, text in texts.items():
        saved(tmp_path / name, text)
    done = cli(f"tissue {words}")
    assert (done.returncode, done.stdout) == (2, "") and cause in done.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == texts


@given(
    st.sampled_from(["keep", "drop", "x", "z", "around", "scale", "wall_thickness", "neumann", "largest", "mean_size"]),
    st.text("0129e+-:.,=x", max_size=6),
)
def test_any_option_gives_a_tissue_or_a_message(key, value):
    try:
        assert np.isfinite(ax.Tissue.read(f"hex:3x4,{key}={value}").sizes).all()
    except ax.InputError as error:
        assert str(error)


@pytest.mark.parametrize(("words", "onset"), [("ring:20", 2.0999468), ("ring:20 --set rho_IAA=1.5", 0.8474958)])
def test_the_suggested_range_is_about_twice_the_onset_of_patterns(cli, words, onset):
    suggested = json.loads(cli(f"tissue --json {words}").stdout)["suggested_T"]
    assert suggested["onset"] == pytest.approx(onset, rel=0.01) and 2 * onset <= suggested["range"][1] <= 3 * onset


def test_the_suggestion_grows_with_the_tissue_and_may_be_none(cli):
    small, large = (json.loads(cli(f"tissue --json hex:5x5,height={h}").stdout)["suggested_T"] for h in (1, 1000))
    assert large["onset"] == pytest.approx(1000 * small["onset"], rel=0.01)
    assert json.loads(cli("tissue --json line:20 --set rho_IAA=0.3").stdout)["suggested_T"] is None


def test_results_do_not_depend_on_the_order_or_the_numbers_of_the_cells(tmp_path):
    disc = ax.Tissue.voronoi(40, area=3)
    names = np.random.default_rng(1).permutation(1000)[:40]
    walls = (f"{names[j]},{names[i]},{v}" for (i, j), v in zip(disc.pairs, disc.contacts, strict=True))
    saved(tmp_path / "pairs.csv", "\n".join(["source,target,contact", *walls]))
    saved(tmp_path / "cells.csv", "\n".join(["label,size", *map("{},{}".format, names, disc.sizes)]))
    shuffled = ax.Tissue.read(tmp_path / "pairs.csv", cells=tmp_path / "cells.csv")
    first, second = (
        ax.continue_equilibria(ax.System(ax.models.smith(), t, rho_IAA=1.5), "T", (0, 6), max_folds=2, engine="sparse")
        for t in (disc, shuffled)
    )
    assert len(values(first, "LP")) == 2 and values(second) == pytest.approx(values(first), rel=1e-8)
    assert second["LP2"].state["a"][[shuffled.index(k) for k in names]] == pytest.approx(first["LP2"].state["a"])
    peaks = ax.find_peaks(shuffled, second["LP2"].state["a"])
    assert peaks.count and peaks.labels.tolist() == names[ax.find_peaks(disc, first["LP2"].state["a"]).cells].tolist()


def test_an_isolated_cell_and_a_second_component_leave_a_rows_folds_alone(engine):
    pairs = [*ax.Tissue.line(20).pairs, (21, 22)]
    tissue = ax.Tissue.graph(pairs, sizes=[1] * 21 + [50, 60], neumann=np.eye(23)[0])
    branch = ax.continue_equilibria(ax.System(ax.models.smith(), tissue), "T", (0, 6), max_folds=2, engine=engine)
    assert values(branch, "LP") == pytest.approx(ROW_OF_20_FOLDS[:2], abs=1e-6)
    assert np.isfinite(branch.states["a"]).all() and branch.states["a"][:, 20] == pytest.approx(2.458039891549808)
