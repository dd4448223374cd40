"""Images in which the walls are drawn."""

import numpy as np
import pytest
import scipy.ndimage
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy.spatial import KDTree

import auxauto as ax
from support.problems import DATA
from support.tissue_files import SHARED, blocks, contacts_of, needs_shared

FAULTS = DATA / "faults"


def voronoi(seed, grid=(4, 5), side=24):
    """A label image without walls, and the points that its cells grew from."""
    corners = np.indices(grid).reshape(len(grid), -1).T
    points = side * (corners + np.random.default_rng(seed).uniform(0.2, 0.8, corners.shape))
    return KDTree(points).query(np.moveaxis(np.indices(np.multiply(grid, side)), 0, -1))[1] + 1, points


def walls_of(labels, width=1, connectivity=1):
    """With a connectivity of 1 the pixels of a thin wall may share only corners; with 2 they share sides."""
    around = scipy.ndimage.generate_binary_structure(labels.ndim, connectivity)
    thin = scipy.ndimage.grey_dilation(labels, footprint=around) != labels
    return scipy.ndimage.binary_dilation(thin, np.ones((width,) * labels.ndim))


def grid_walls(shape=(3, 4), side=8, width=1):
    """Walls all around squares or cubes of one side."""
    return (np.indices(np.multiply(shape, side + width) + width) % (side + width) < width).any(axis=0)


def colours(labels, walls, colour):
    palette = np.random.default_rng(0).integers(1, 255, (labels.max() + 1, 3), dtype=np.uint8)
    return np.where(walls[..., None], np.array(colour, np.uint8), palette[labels])


def true_contacts(labels):
    pairs = np.hstack([[np.delete(labels, end, k).ravel() for end in (0, -1)] for k in range(labels.ndim)]).T
    pairs, counts = np.unique(
        np.sort(pairs[(pairs[:, 0] != pairs[:, 1]) & pairs.all(axis=1)]), axis=0, return_counts=True
    )
    return dict(zip(map(tuple, pairs.tolist()), counts.tolist(), strict=True))


def contacts_as_in(labels, tissue):
    """The tissue's contacts, with each cell called by the label that lies at its centre."""
    names = labels[tuple(tissue.positions[:, ::-1].astype(int).T)]
    assert sorted(names) == sorted({*labels.ravel()} - {0})
    return dict(zip(map(tuple, np.sort(names[tissue.pairs]).tolist()), tissue.contacts.tolist(), strict=True))


def says(tissue, words):
    return any(words in note for note in tissue.notes)


@pytest.mark.parametrize(
    ("name", "note"), [("white_walls.tif", "White, the value"), ("wall_skeleton.tif", "value 255")]
)
def test_white_walls_and_a_skeleton_are_no_cell(name, note):
    tissue = ax.Tissue.read(FAULTS / name)
    assert (tissue.cells, len(tissue.pairs)) == (20, 36) and says(tissue, note)
    assert tissue.sizes.sum() == 96 * 120 - 1184 and not tissue.summary()["warnings"]


def test_oblique_walls_that_a_thin_line_hides_are_named_with_the_way_to_count_them():
    tissue, wider = (ax.Tissue.read(FAULTS / "wall_skeleton.tif", watershed=width) for width in (None, 2))
    assert says(tissue, "leaves out 5 walls") and says(tissue, "between cells 5 and 7. watershed=2")
    missed = contacts_of(wider).keys() - contacts_of(tissue).keys()
    assert len(missed) == 5 and (5, 7) in missed


def save_png(path, image):
    Image.fromarray(image).save(path, "PNG")


def save_palette(path, labels, walls):
    picture = Image.fromarray(np.where(walls, 77, labels).astype(np.uint8))
    picture.putpalette(np.random.default_rng(0).bytes(768))
    picture.save(path, "PNG")


PICTURES = {
    "white": lambda path, labels, walls: tifffile.imwrite(path, colours(labels, walls, 255), compression="lzw"),
    "white planar": lambda path, labels, walls: tifffile.imwrite(
        path, np.moveaxis(colours(labels, walls, 255), -1, 0), photometric="rgb", planarconfig="separate"
    ),
    "black png": lambda path, labels, walls: save_png(path, colours(labels, walls, 0)),
    "red png": lambda path, labels, walls: save_png(path, colours(labels, walls, (255, 0, 0))),
    "three colours": lambda path, labels, walls: save_png(path, colours(labels % 3, walls, 255)),
    "palette": save_palette,
    "65535": lambda path, labels, walls: save_png(path, np.where(walls, 65535, labels).astype(np.uint16)),
    "-1": lambda path, labels, walls: tifffile.imwrite(path, np.where(walls, -1, labels).astype(np.int32)),
    "skeleton rgb": lambda path, labels, walls: save_png(path, np.dstack([walls * np.uint8(255)] * 3)),
    "skeleton on white": lambda path, labels, walls: save_png(path, ~walls * np.uint8(255)),
    "skeleton on nothing": lambda path, labels, walls: save_png(path, walls[..., None] * np.uint8([0, 0, 0, 255])),
    "1 bit png": lambda path, labels, walls: save_png(path, walls),
    "1 bit lzw": lambda path, labels, walls: Image.fromarray(walls).save(path, "TIFF", compression="tiff_lzw"),
    "1 bit tiff": lambda path, labels, walls: tifffile.imwrite(path, walls, photometric="miniswhite"),
    "float": lambda path, labels, walls: tifffile.imwrite(path, walls.astype(np.float32)),
    "junctions marked": lambda path, labels, walls: save_png(
        path, np.where(walls.all(axis=0) & walls.all(axis=1)[:, None], 70, 127 * walls).astype(np.uint8)
    ),
    "classes 1 and 2": lambda path, labels, walls: tifffile.imwrite(path, walls + np.uint8(1)),
}


@pytest.mark.parametrize("kind", PICTURES)
def test_every_way_to_draw_a_grid_of_walls_gives_its_squares(tmp_path, kind):
    walls = grid_walls()
    PICTURES[kind](tmp_path / "cells.dat", scipy.ndimage.label(~walls)[0], walls)
    tissue = ax.Tissue.read(tmp_path / "cells.dat")
    assert tissue.sizes.tolist() == [64] * 12 and tissue.contacts.tolist() == [8] * 17
    assert tissue.cut.sum() == tissue.boundary.sum() == 14 * 8


@pytest.mark.parametrize(("shape", "width"), [((3, 4), 2), ((1, 3), 4), ((3, 3), 10), ((2, 2, 3), 1), ((2, 2, 3), 2)])
def test_walls_of_any_width_add_to_no_size_and_leave_the_neighbours_of_a_lattice(shape, width):
    tissue = ax.Tissue.from_image(grid_walls(shape, 20, width))
    lattice = ax.Tissue.square(*shape) if len(shape) == 2 else ax.Tissue.cubic(*shape)
    assert np.array_equal(tissue.pairs, lattice.pairs) and set(tissue.sizes) == {20 ** len(shape)}
    sides = tissue.contacts ** (1 / (len(shape) - 1))
    assert sides.min() >= 20 and sides.max() <= 20 + 2 * width


def test_wide_walls_lose_nothing_where_a_large_image_is_worked_on_in_parts():
    tissue = ax.Tissue.from_image(grid_walls((56, 48), 18, 2)[1:-1, 1:-1])
    assert np.array_equal(tissue.pairs, ax.Tissue.square(56, 48).pairs) and set(tissue.contacts) == {20}


DRAWINGS = {
    "skeleton": lambda labels, walls: walls * 255,
    "inverted": lambda labels, walls: ~walls,
    "white": lambda labels, walls: np.where(walls, 255, labels),
    "black": lambda labels, walls: np.where(walls, 0, labels),
    "classes": lambda labels, walls: np.where(walls, 2, labels > 0),
}


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 2), st.sampled_from(sorted(DRAWINGS)), st.booleans())
def test_drawn_walls_give_the_cells_and_neighbours_that_they_were_drawn_from(seed, width, connectivity, kind, outside):
    labels = np.pad(voronoi(seed)[0], 9 * outside)
    walls = walls_of(labels, width, connectivity)
    tissue = ax.Tissue.from_image(DRAWINGS[kind](labels, walls))
    found, true = contacts_as_in(labels, tissue), true_contacts(labels)
    # Within the width of a wall, a junction of three cells cannot be told from one of four.
    assert all(contact <= 2 * width + 2 for pair, contact in found.items() if pair not in true)
    lost = [contact for pair, contact in true.items() if pair not in found]
    assert max(lost, default=0) <= 2 * width + 4 or says(tissue, "leaves out")
    assert tissue.sizes.sum() == pytest.approx(np.count_nonzero(labels[~walls]), abs=4 * width**2)
    assert bool(tissue.cut.any()) != outside
    if width > 1:
        assert all(abs(found.get(pair, 0) - contact) <= 2 * width + 3 for pair, contact in true.items())


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(3, 12), st.sampled_from([(1, 4), (3, 3), (6, 7), (2, 3, 3)]), st.booleans())
def test_no_cell_of_an_image_without_walls_is_taken_for_walls(seed, side, grid, outside):
    labels = np.pad(voronoi(seed, grid, side)[0], 3 * outside)
    labels[labels == 2] = 255
    tissue = ax.Tissue.from_image(labels, voxel_size=1)
    assert contacts_of(tissue) == true_contacts(labels) and not tissue.notes


def test_a_thin_cell_between_two_others_and_a_cell_among_scattered_ones_stay_cells():
    assert ax.Tissue.from_image(np.repeat([[1] * 20 + [2] * 2 + [3] * 20], 20, axis=0)).cells == 3
    scattered = np.where(grid_walls((4, 4), 6, 12), 0, 1)
    tissue = ax.Tissue.from_image(scipy.ndimage.label(scattered)[0], voxel_size=1)
    assert tissue.cells == 16 and not len(tissue.pairs) and len(tissue.notes) == 1


def test_a_value_between_all_cells_that_is_not_taken_for_walls_gets_a_note():
    declared = ax.Tissue.read(FAULTS / "white_walls.tif", background=0)
    assert declared.cells == 21 and says(declared, "background=0+16777215")
    wide = ax.Tissue.from_image(scipy.ndimage.label(~grid_walls((3, 3), 8, 12))[0] + 1)
    assert wide.cells == 10 and says(wide, "background=0+1")


def test_naming_the_value_of_the_walls_gives_what_is_found_unasked():
    for name, value in (("white_walls.tif", 0xFFFFFF), ("wall_skeleton.tif", 255)):
        assert contacts_of(ax.Tissue.read(FAULTS / name, background=value)) == contacts_of(
            ax.Tissue.read(FAULTS / name)
        )
    with pytest.raises(ax.InputError, match=r"mask.*the background does not form"):
        ax.Tissue.read(FAULTS / "wall_skeleton.tif", background=0)


def test_the_outside_of_a_skeleton_is_no_cell_however_the_frame_cuts_it():
    labels = voronoi(1, (8, 8), 16)[0]
    y, x = np.indices(labels.shape) - 63.5
    for inside in (np.hypot(x, y) < 55, np.hypot(x, y) < 64, abs(y) < 32, np.hypot(x, y - 64) < 96):
        walls = walls_of(cut := labels * inside, 2)
        tissue = ax.Tissue.from_image(walls)
        assert says(tissue, "The outside is taken")
        assert tissue.sizes.sum() == pytest.approx(np.count_nonzero(cut[~walls]), rel=0.01)


def test_the_outside_is_no_cell_where_it_has_a_colour_of_its_own():
    labels = np.pad(voronoi(1)[0], 9, constant_values=99)
    image = np.where(walls_of(labels), 255, labels)
    assert ax.Tissue.from_image(image).labels.tolist() == list(range(1, 21))
    assert ax.Tissue.from_image(image, background=255).cells == 21


def test_a_gap_in_a_wall_and_a_hole_in_a_junction_get_notes():
    walls = grid_walls((3, 3), 30, 3)
    walls[50:52, 33:36] = walls[67, 67] = False
    tissue = ax.Tissue.from_image(walls)
    assert tissue.cells == 8 and says(tissue, "1 hole") and says(tissue, "end inside a region")
    assert not says(ax.Tissue.from_image(grid_walls((3, 3), 30, 3)), "end inside")


def test_skeletons_that_move_from_plane_to_plane_are_no_stack():
    frames = np.stack([np.roll(walls_of(voronoi(1)[0]), 3 * k, (0, 1)) for k in range(4)])
    with pytest.raises(ax.InputError, match=r"joined through other planes.*slice=N"):
        ax.Tissue.from_image(frames)
    assert ax.Tissue.from_image(frames, slice=0).cells == 20


def test_lines_that_are_drawn_in_each_plane_alone_are_crossed():
    stack = blocks((2, 2, 2), 12)
    stack[:, 12], stack[:, :, 12] = 0, 0
    assert np.array_equal(ax.Tissue.from_image(stack[10:14]).pairs, ax.Tissue.cubic(2, 2, 2).pairs)


DISC = np.hypot(*(np.indices((60, 60)) - 30)) < 20
MASKS = {
    "disc": DISC * np.uint8(255),
    "hole": ~DISC * np.uint8(255),
    "classes": DISC + np.uint8(1),
    "half": np.indices((60, 60), np.uint8)[0] // 30 * 255,
    "outline": DISC & ~scipy.ndimage.binary_erosion(DISC),
    "nuclei": np.tile(np.pad(DISC[::4, ::4], 4), (4, 4)),
    "noise": np.random.default_rng(0).random((100, 100)) < 0.5,
    "chequers": np.kron(np.indices((6, 6)).sum(axis=0) % 2, np.ones((8, 8), np.uint8)) + 1,
}


@pytest.mark.parametrize("kind", MASKS)
def test_two_values_without_walls_are_refused_as_a_mask(tmp_path, kind):
    tifffile.imwrite(tmp_path / "mask.tif", MASKS[kind])
    with pytest.raises(ax.InputError, match=r"mask\.tif.*It is a mask.*Segment it first"):
        ax.Tissue.read(tmp_path / "mask.tif")


def test_two_cells_side_by_side_and_a_declared_single_cell_are_no_mask():
    assert contacts_of(ax.Tissue.from_image(blocks((1, 2), 30))) == {(1, 2): 30}
    assert ax.Tissue.from_image(DISC, background=0).sizes.tolist() == [DISC.sum()]


@needs_shared
def test_the_lobed_cells_of_a_cotyledon_are_the_same_with_white_walls():
    labels = tifffile.imread(SHARED / "labels" / "cotyledon_watershed.tif")
    tissue = ax.Tissue.from_image(np.where(labels == 0, 255, labels))
    assert (tissue.cells, len(tissue.pairs)) == (54, 128) and tissue.contacts.mean() == pytest.approx(21.4609, abs=1e-4)
