"""Label images."""

import io
import struct
import zlib
from collections import Counter

import h5py
import numpy as np
import pytest
import scipy.ndimage
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from PIL import Image

import auxauto as ax
from support.tissue_files import BOUNDARY, IMAGE, blocks, by_label, contacts_of, is_the_sample, sizes_of

STACK = blocks((2, 2, 3), 3)


def write_h5(path, attributes=None, **datasets):
    with h5py.File(path, "w") as file:
        for name, data in datasets.items():
            file.create_dataset(name, data=data, compression="gzip").attrs.update(attributes or {})


def write_npy(path, image):
    with path.open("wb") as file:
        np.save(file, image)


def write_pillow(path, planes, format="TIFF", **options):
    first, *others = map(Image.fromarray, planes)
    first.save(path, format, save_all=bool(others), append_images=others, **options)


def write_palette(path, image):
    picture = Image.fromarray(image.astype(np.uint8))
    picture.putpalette(range(48))
    picture.save(path, "PNG")


FLAT_WRITERS = {
    "png": lambda path, image: write_pillow(path, [image], "PNG"),
    "png grey as rgb": lambda path, image: write_pillow(path, [np.dstack([image.astype(np.uint8)] * 3)], "PNG"),
    "png palette": write_palette,
    "tiff dpi": lambda path, image: write_pillow(path, [image], compression="packbits", dpi=(72, 72)),
}
WRITERS = {
    "tiff": lambda path, image: tifffile.imwrite(path, image, photometric="minisblack"),
    "tiff big": lambda path, image: tifffile.imwrite(path, image, bigtiff=True, byteorder=">", compression="zlib"),
    "tiff lzw": lambda path, image: write_pillow(path, image.reshape(-1, *image.shape[-2:]), compression="tiff_lzw"),
    "tiff float": lambda path, image: tifffile.imwrite(path, image.astype(np.float32), metadata=None),
    "imagej": lambda path, image: tifffile.imwrite(path, image, imagej=True, metadata={"axes": "ZYX"[-image.ndim :]}),
    "hdf5": lambda path, image: write_h5(path, raw=image * 0.3, label=image[None]),
    "npy": lambda path, image: write_npy(path, np.asfortranarray(image.astype(">i8"))),
}


@pytest.mark.parametrize("kind", FLAT_WRITERS | WRITERS)
def test_every_container_gives_the_tissue_that_was_measured_by_hand(tmp_path, kind):
    (FLAT_WRITERS | WRITERS)[kind](tmp_path / "cells.dat", IMAGE)
    tissue = ax.Tissue.read(tmp_path / "cells.dat")
    assert is_the_sample(tissue) and by_label(tissue, tissue.cut) == BOUNDARY
    assert "lengths are in pixels" in tissue.notes[-1]
    assert tissue.positions[tissue.index(7)] == pytest.approx([5 / 6, 13 / 6])
    assert sorted(tissue.outlines[tissue.index(7)].tolist()) == [[0, 1], [0, 3], [1, 1], [1, 2], [2, 2], [2, 3]]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_stack_has_volumes_and_the_areas_of_each_direction(tmp_path, kind):
    WRITERS[kind](tmp_path / "cells.dat", STACK)
    tissue = ax.Tissue.read(f"{tmp_path}/cells.dat,voxel_size=4x2x1")
    contacts = contacts_of(tissue)
    assert tissue.sizes.tolist() == [216] * 12 and len(contacts) == 20
    assert (contacts[1, 2], contacts[1, 4], contacts[1, 7]) == (72, 36, 18)
    assert tissue.positions[-1].tolist() == [7.5, 9, 18]
    assert (tissue.hulls[-1].min(axis=0).tolist(), tissue.hulls[-1].max(axis=0).tolist()) == ([6, 6, 12], [9, 12, 24])


@pytest.mark.parametrize("kind", FLAT_WRITERS | WRITERS)
def test_a_truncated_image_is_refused_unless_only_padding_is_lost(tmp_path, kind):
    image = IMAGE if kind in FLAT_WRITERS else STACK
    (FLAT_WRITERS | WRITERS)[kind](tmp_path / "whole.dat", image)
    data, whole, refused = (tmp_path / "whole.dat").read_bytes(), ax.Tissue.from_image(image), 0
    for length in np.linspace(1, len(data) - 1, 40).astype(int):
        (tmp_path / "cut.dat").write_bytes(data[:length])
        try:
            assert sizes_of(ax.Tissue.read(tmp_path / "cut.dat")) == sizes_of(whole)
        except ax.InputError as error:
            refused += "cut.dat" in str(error)
    assert refused >= 30


def test_the_voxel_size_comes_from_the_file_unless_it_is_given(tmp_path):
    path = tmp_path / "cells.dat"
    sizes = {"PhysicalSizeZ": 4, "PhysicalSizeY": 2000, "PhysicalSizeYUnit": "nm", "PhysicalSizeX": 1}
    imagej = {"axes": "ZYX", "spacing": 4, "unit": "micron"}
    for write in (
        lambda: write_h5(path, {"element_size_um": [4, 2, 1]}, segmentation=STACK),
        lambda: tifffile.imwrite(path, STACK, imagej=True, resolution=(1, 0.5), metadata=imagej),
        lambda: tifffile.imwrite(path, STACK, ome=True, metadata={"axes": "ZYX", **sizes}),
    ):
        write()
        assert [contacts_of(ax.Tissue.read(path))[1, k] for k in (2, 4, 7)] == pytest.approx([72, 36, 18])
        assert sizes_of(ax.Tissue.read(path, voxel_size=1))[1] == 27
        assert sizes_of(ax.Tissue.read(path, slice=4)) == pytest.approx(dict.fromkeys(range(7, 13), 18))
    write_h5(path, {"element_size_um": [9, 0.5, 0.5]}, label=IMAGE)
    assert is_the_sample(ax.Tissue.read(path), length=0.5)


def counted_by_loops(image, voxel, widest):
    sizes, contacts = Counter(), Counter()
    for index, label in np.ndenumerate(image):
        sizes[int(label)] += np.prod(voxel)
        for axis in range(image.ndim):
            ahead = image[(*index[:axis], slice(index[axis] + 1, index[axis] + 2 + widest), *index[axis + 1 :])]
            other = next((value for value in ahead if value), 0)
            if label and other and other != label:
                contacts[tuple(sorted((int(label), int(other))))] += np.prod(voxel) / voxel[axis]
    sizes.pop(0, None)
    return dict(sizes), dict(contacts)


@given(
    arrays.arrays(
        np.uint8, arrays.array_shapes(min_dims=2, max_dims=3, min_side=2, max_side=4), elements=st.integers(0, 3)
    ),
    st.integers(0, 2),
)
def test_sizes_and_contacts_are_those_that_plain_loops_count(image, width):
    image.flat[:2] = 8, 9
    voxel = (3, 2, 0.5)[-image.ndim :]
    tissue = ax.Tissue.from_image(image, voxel_size=voxel, watershed=width)
    assert (sizes_of(tissue), contacts_of(tissue)) == counted_by_loops(image, voxel, width)


@pytest.mark.parametrize("shape", [(9, 40, 32), (130, 128)])
def test_an_image_of_several_blocks_loses_nothing_at_their_seams(shape):
    width = 5 if len(shape) == 3 else 9
    image = np.pad(blocks(shape, width), 4)
    for axis in range(image.ndim):
        np.moveaxis(image, axis, 0)[3::width] = 0
    tissue, side = ax.Tissue.from_image(image), width - 1
    lattice = ax.Tissue.cubic(*shape) if len(shape) == 3 else ax.Tissue.square(*shape)
    assert image.size > 2**20 and np.array_equal(tissue.pairs, lattice.pairs) and "Watershed" in tissue.notes[-1]
    assert set(tissue.sizes) == {side**image.ndim} and set(tissue.contacts) == {side ** (image.ndim - 1)}
    assert np.array_equal(tissue.boundary, lattice.boundary * tissue.contacts[0]) and not tissue.cut.any()
    shapes = tissue.hulls if tissue.outlines is None else np.array(tissue.outlines)
    assert np.array_equal(shapes.min(axis=1) + side / 2, tissue.positions) and (np.ptp(shapes, axis=1) == side).all()


def test_wide_lines_and_another_background_are_the_users_choice():
    image = np.repeat([[5, 5, 0, 0, 6, 6, 0, 0, 7, 1, 1]], 3, axis=0)
    assert "watershed=WIDTH" in ax.Tissue.from_image(image).notes[-1]
    assert contacts_of(ax.Tissue.from_image(image, watershed=2, background="0+1")) == {(5, 6): 3, (6, 7): 3}
    assert ax.Tissue.from_image(image, background=1).labels.tolist() == [0, 5, 6, 7]
    assert ax.Tissue.from_image(image, background="none").cells == 5


def test_a_thin_stack_keeps_its_axes_and_planes_may_be_saved_one_by_one(tmp_path):
    assert contacts_of(ax.Tissue.from_image(IMAGE[:, None], voxel_size="4x2x1"))[3, 7] == 2 * 2 + 8
    assert is_the_sample(ax.Tissue.from_image(IMAGE[..., None]))
    for plane in STACK:
        tifffile.imwrite(tmp_path / "a.tif", plane, append=True)
    assert sizes_of(ax.Tissue.read(tmp_path / "a.tif")) == dict.fromkeys(range(1, 13), 27)


def test_colours_are_labels(tmp_path):
    write_pillow(tmp_path / "c.png", [np.array([[[1, 2, 3, 255], [0, 0, 9, 255], [5, 5, 5, 0]]], np.uint8)], "PNG")
    assert contacts_of(ax.Tissue.read(tmp_path / "c.png")) == {(9, 0x010203): 1}


def png_start(width, height, depth, rows=b""):
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", width, height, depth, 0, 0, 0, 0),
        b"IDAT" + zlib.compress(rows),
        b"IEND",
    ]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks
    )


def test_the_labels_of_a_4_bit_png_are_not_stretched(tmp_path):
    (tmp_path / "c.png").write_bytes(png_start(2, 1, 4, b"\0\x37"))
    assert ax.Tissue.read(tmp_path / "c.png").labels.tolist() == [3, 7]


def microscope(blur, noise, top, shape=(6, 6)):
    walls = scipy.ndimage.morphological_gradient(blocks(shape, 16), 3) > 0
    signal = scipy.ndimage.gaussian_filter(walls * 1.0, blur) + noise * np.random.default_rng(0).normal(
        size=walls.shape
    )
    return np.round(np.clip(signal, 0, 1) * top).astype(np.uint16)


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (microscope(1, 0.05, 255), "microscope image"),
        (microscope(1, 0.2, 65535) + 1, "microscope image"),
        (np.random.default_rng(0).integers(2**16, size=(24, 24)), "microscope image"),
        (microscope(3, 0, 255), "microscope image"),
        (microscope(1, 0.05, 4095, (2, 3, 3)), "microscope image.* In plane"),
        (microscope(1, 0.05, 255) / 255, "labels are whole numbers"),
        (255 * (blocks((6, 6), 16) % 5 == 0), "mask"),
        (blocks((6, 6), 16) % 5 > 0, "mask"),
        (IMAGE * np.nan, "value nan"),
        (IMAGE * 0, "no cells"),
        (IMAGE.astype(int) - 4, "background=-1"),
        (np.stack([STACK] * 2), "slice=N"),
        (np.dstack([blocks((3, 3), 6)] * 3), "could hold colours"),
        (np.arange(5), "2 or 3 axes"),
        (np.array([{}, {}]), "pickled"),
        (np.arange(1100 * 1000).reshape(1100, -1), "limit of 1,000,000 cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_label_image_is_refused(tmp_path, image, cause):
    write_npy(tmp_path / "bad.npy", image)
    with pytest.raises(ax.InputError, match=f"bad.npy.*{cause}"):
        ax.Tissue.read(tmp_path / "bad.npy")


def test_frayed_walls_and_huge_labels_are_read_and_smoothed_labels_are_doubted():
    image = np.random.default_rng(0).permutation(100)[blocks((8, 8), 12)] + 1
    jitter = np.random.default_rng(0).integers(-2, 3, (2, *image.shape))
    frayed = ax.Tissue.from_image(image[tuple(np.clip(np.indices(image.shape) + jitter, 0, 95))], voxel_size=1)
    assert frayed.cells == 64 and not frayed.notes
    assert contacts_of(ax.Tissue.from_image(IMAGE * np.int64(2**40)))[3 * 2**40, 7 * 2**40] == 3
    smoothed = scipy.ndimage.uniform_filter(np.kron(image[::12, ::12], np.ones((40, 40), int)), 2)
    assert "smoothing" in ax.Tissue.from_image(smoothed).notes[-1]


def test_an_ambiguous_container_asks_for_a_choice(tmp_path):
    write_h5(tmp_path / "a.h5", labels=IMAGE, segmentation=STACK)
    tifffile.imwrite(tmp_path / "a.tif", np.stack([IMAGE, IMAGE + 20]), imagej=True, metadata={"axes": "TYX"})
    for name, cause, option in (("a.h5", "dataset=NAME", "dataset=/labels"), ("a.tif", "2 time points", "slice=0")):
        with pytest.raises(ax.InputError, match=cause):
            ax.Tissue.read(tmp_path / name)
        assert is_the_sample(ax.Tissue.read(f"{tmp_path / name},{option}"))
    assert ax.Tissue.read(tmp_path / "a.tif", voxel_size="1x1x1").cells == 8


def test_a_small_file_that_would_unpack_past_the_limit_is_refused(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("label", (10**5, 10**4, 10**4), "u2", chunks=(8, 8, 8))
    (tmp_path / "a.png").write_bytes(png_start(10**6, 10**6, 8))
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<u2", "fortran_order": False, "shape": (10**5,) * 3})
    (tmp_path / "a.npy").write_bytes(header.getvalue())
    tifffile.imwrite(tmp_path / "a.tif", IMAGE, compression="zlib", metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as file:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            file.pages.first.tags[tag].overwrite(10**6)
    for name in ("a.h5", "a.png", "a.npy", "a.tif"):
        with pytest.raises(ax.InputError, match=f"{name}.*limit of 8,000,000,000 bytes"):
            ax.Tissue.read(tmp_path / name)


def test_no_other_file_is_opened_and_no_entity_expanded(tmp_path):
    (tmp_path / "other.bin").write_bytes(IMAGE.tobytes())
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("label", IMAGE.shape, IMAGE.dtype, external=[(tmp_path / "other.bin", 0, IMAGE.nbytes)])
    with h5py.File(tmp_path / "deep.h5", "w") as file:
        file["g/" * 60 + "label"] = IMAGE
    tifffile.imwrite(tmp_path / "a.tif", IMAGE, description='<?xml?><!DOCTYPE OME [<!ENTITY a "1">]><OME></OME>')
    for name, cause in (("a.h5", "other files"), ("deep.h5", "50 levels"), ("a.tif", "entities")):
        with pytest.raises(ax.InputError, match=cause):
            ax.Tissue.read(tmp_path / name)
