"""Named quantities on their way out: by cell and by wall, at one state and in series."""

from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest

import auxauto as ax

SHEET = ax.Tissue.square(3, 3)
START = {"a": np.arange(9.0), "p": (SHEET.walls == (4, 5)).all(axis=1) * 1.0}


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


@pytest.fixture(scope="module")
def ramp():
    """Stoma's model, with D rising from 1 to 2. At first, only the wall from cell 4 to 5 has PIN."""
    system = ax.System(ax.models.stoma(), SHEET, fields={"sink": {0}})
    return ax.simulate(system, 1, every=0.5, initial=START, ramp="D", range=(1, 2), one_way=True)


def flux_by_hand(ramp, step, cell, neighbour):
    a, p = ramp.states["a"][step], dict(zip(map(tuple, SHEET.walls), ramp.states["p"][step], strict=True))
    carried = a[cell] * p[cell, neighbour] - a[neighbour] * p[neighbour, cell]
    return (1 + step / 2) * (a[cell] - a[neighbour]) + 0.1 * carried


def test_wall_variables_go_to_a_second_file_and_both_or_neither_are_written(ramp, cli):
    ramp.save("run")
    assert cli("export run --step -1 --quantity J --quantity sink --out s.csv").stdout.split() == [
        "s.csv",
        "s-walls.csv",
    ]
    cells, walls = table("s.csv"), table("s-walls.csv")
    assert cells.dtype.names[:3] == ("cell", "a", "sink") and cells["sink"].tolist() == [1] + [0] * 8
    assert walls.dtype.names == ("cell", "neighbour", "p", "J", "contact")
    assert walls["p"].tolist() == ramp.end["p"].tolist()
    assert walls["J"] == pytest.approx([flux_by_hand(ramp, 2, int(i), int(j)) for i, j, *_ in walls])

    Path("s.csv").unlink()
    before = sorted(Path().iterdir())
    for words, cause in (
        ("--step 0 --out s.csv", "'s-walls.csv' exists"),
        ("--step 0 --quantity flux --out t.csv", "Unknown quantity 'flux'"),
        ("--step 0 --quantity J --format heatmap --out t.csv", "lies on walls"),
        ("--series --out t.vtu", ".pvd"),
        ("--series --step 0 --out t.csv", "either --point"),
    ):
        done = cli(f"export run {words}")
        assert done.returncode == 2 and cause in done.stderr and sorted(Path().iterdir()) == before
    assert cli("export run --step 0 --variable p --out p.csv").stdout.split() == ["p.csv"]
    assert table("p.csv")["p"].tolist() == START["p"].tolist()
    cli("export run --step 0 --quantity sink --format heatmap --out heat.csv")
    assert table("heat.csv")["Value"].tolist() == [1] + [0] * 8


def test_the_papers_models_have_walls_only_on_request(short_snake, tmp_path):
    fold, path = short_snake["LP2"], tmp_path / "fold.csv"
    assert ax.write_state(fold, path) == [path]
    before = path.read_text()
    walls = table(ax.write_state(fold, path, quantities="pin", overwrite=True)[1])
    assert path.read_text() == before
    assert np.bincount(walls["cell"].astype(int), walls["pin"]) == pytest.approx(fold.state["p"])


def test_each_state_of_a_series_has_its_own_parameter_values(ramp, tmp_path):
    walls = table(ax.write_state(ramp, tmp_path / "all.csv", series=True, quantities=["J"])[1])
    assert walls.dtype.names[:4] == ("time", "D", "cell", "neighbour") and len(walls) == 3 * len(SHEET.walls)
    assert walls["J"] == pytest.approx([flux_by_hand(ramp, int(2 * t), int(i), int(j)) for t, _, i, j, *_ in walls])

    ax.write_state(ramp, tmp_path / "film.pvd", series=True)
    for name, variable in (("film.pvd", "a"), ("film-walls.pvd", "p")):
        listed = ElementTree.parse(tmp_path / name).findall(".//DataSet")
        assert [float(entry.get("timestep")) for entry in listed] == [0, 0.5, 1]
        last = meshio.read(tmp_path / listed[-1].get("file"))
        assert last.cell_data[variable][0].tolist() == ramp.end[variable].tolist()


@pytest.mark.slow
def test_an_orbit_is_written_at_all_its_times(auto, short_snake, tmp_path):
    orbit = ax.continue_orbits(short_snake["HB1"], max_steps=2).points[-1]
    cells = table(ax.write_state(orbit, tmp_path / "orbit.csv", series=True)[0]).reshape(-1, 20)
    assert np.array_equal(cells["time"][:, 0], orbit.times) and np.array_equal(cells["a"], orbit.orbit["a"])
    with pytest.raises(ax.InputError, match="steady state, not an orbit"):
        ax.write_state(short_snake["HB1"], tmp_path / "none.csv", series=True)


def test_paraview_gets_a_vector_in_each_cell_and_a_line_for_each_wall(ramp, tmp_path):
    cells, walls = map(meshio.read, ax.write_state(ramp, tmp_path / "s.vtu", step=0, quantities=["J"]))
    to_5, to_7 = np.pad(SHEET.positions[[5, 7]] - SHEET.positions[4], ((0, 0), (0, 1)))
    assert cells.cell_data["p_vector"][0] == pytest.approx(np.outer(np.arange(9) == 4, to_5))
    # Auxin rises by 1 and by 3 from cell to cell, and PIN carries 0.4 over one of the two walls in its direction.
    assert cells.cell_data["J_vector"][0][4] == pytest.approx(-0.8 * to_5 - 3 * to_7)
    start, end = walls.points[walls.cells_dict["line"][walls.cell_data["p"][0].argmax()]]
    assert start[:2] == pytest.approx(SHEET.positions[4]) and end - start == pytest.approx(to_5 / 2)


def test_a_picture_shows_pin_per_contact_where_the_walls_differ(tmp_path):
    system = ax.System(ax.models.smith(), ax.Tissue.graph([(0, 1), (0, 2), (0, 3)], contacts=[1, 2, 3]))
    (file,) = ax.write_state(ax.simulate(system, 1), tmp_path / "s.svg", step=0, variable="pin")
    assert "pin / l" in file.read_text()


def test_values_on_the_walls_of_a_graph_are_written_by_label(tmp_path):
    graph = ax.Tissue.graph([(0, 2), (1, 2)], labels=[5, 6, 9], positions=[(0, 0), (2, 0), (1, 0)])
    values = {"a": [1, 2, 3], "p": [1, 1, 0, 4]}
    walls = table(ax.write_state(values, tmp_path / "s.csv", tissue=graph)[1])
    assert walls[["cell", "neighbour", "p"]].tolist() == [(5, 9, 1), (6, 9, 1), (9, 5, 0), (9, 6, 4)]
    cells, _ = map(meshio.read, ax.write_state(values, tmp_path / "s.vtk", tissue=graph))
    assert cells.point_data["p_vector"].tolist() == [[0, 0, 0], [0, 0, 0], [1, 0, 0]]
