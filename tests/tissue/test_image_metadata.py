"""The axes, voxel sizes and encodings of image files."""

import json

import h5py
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import auxauto as ax
from support.problems import DATA
from support.tissue_files import IMAGE, blocks, contacts_of, is_the_sample, sizes_of

FAULTS = DATA / "faults"
# Twelve boxes of 3 x 4 x 5 voxels. With voxels of 4 x 2 x 1, their sides are 12, 8 and 5 long.
STACK = np.kron(blocks((2, 2, 3), 1), np.ones((3, 4, 5), np.uint16))
VOXEL = {"Z": 4, "Y": 2, "X": 1}


def is_the_stack(tissue):
    """TIFF stores a resolution as a fraction, which some writers round."""
    contacts = contacts_of(tissue)
    return (
        sizes_of(tissue) == pytest.approx(dict.fromkeys(range(1, 13), 480), rel=1e-5)
        and [contacts[1, k] for k in (2, 4, 7)] == pytest.approx([96, 60, 40], rel=1e-5)
        and tissue.positions[-1] == pytest.approx([12.5, 12, 18], rel=1e-5)
    )


def in_order(image, axes, order):
    """The image with its axes in another order, and with those that it lacks."""
    missing = [letter for letter in order if letter not in axes]
    return image[(..., *[None] * len(missing))].transpose([[*axes, *missing].index(letter) for letter in order])


def write_ilastik(path, image, order, resolution=None, units=None):
    tags = [{"key": key.lower(), "typeFlags": 2, "resolution": (resolution or {}).get(key, 0)} for key in order]
    with h5py.File(path, "w") as file:
        file["exported_data"] = image
        file["exported_data"].attrs["axistags"] = json.dumps({"axes": tags})
        if units:
            file["exported_data"].attrs["axis_units"] = json.dumps(units)
    return path


def ome_sizes(per_micrometre=1, unit="\u00b5m"):
    sizes = {f"PhysicalSize{k}": length * per_micrometre for k, length in VOXEL.items()}
    return sizes | {f"PhysicalSize{k}Unit": unit for k in VOXEL}


def rewrite_description(path, old, new):
    text = tifffile.tiffcomment(path)
    assert old in text
    tifffile.tiffcomment(path, text.replace(old, new).encode())


@pytest.mark.parametrize("source", ["two.ome.tif,dataset=1", "m.ome.tif", "ilastik_xyzc.h5,voxel_size=2x0.25x0.25"])
def test_voxel_sizes_are_those_of_the_image_asked_for_along_its_own_axes(source):
    tissue = ax.Tissue.read(f"{FAULTS}/{source}")
    assert tissue.sizes == pytest.approx([50] * 48) and set(tissue.contacts.round(9)) == {6.25, 20}


def test_time_is_not_taken_for_depth():
    with pytest.raises(ax.InputError, match=r"8 time points.*slice=N"):
        ax.Tissue.read(FAULTS / "ilastik_time.h5")
    assert sizes_of(ax.Tissue.read(FAULTS / "ilastik_time.h5", slice=7)) == dict.fromkeys(range(25, 49), 100)
    assert "8 time points count as planes" in ax.Tissue.read(FAULTS / "ilastik_time.h5", voxel_size="1x1x1").notes[0]


@pytest.mark.parametrize("name", ["lzw_int16_big_endian.tif", "lzw_min_is_white.tif", "lzw_int64.tif", "zstd.tif"])
def test_compression_leaves_the_labels_as_they_are(name):
    assert sizes_of(ax.Tissue.read(FAULTS / name)) == dict.fromkeys(range(1, 49), 400)


@given(
    st.sampled_from(["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"]),
    st.sampled_from([None, "lzw", "zstd", "zlib", "lzma", "packbits"]),
    st.sampled_from("<>"),
    st.sampled_from(["minisblack", "miniswhite"]),
    st.sampled_from([{}, {"tile": (16, 16)}, {"rowsperstrip": 3}, {"bigtiff": True}, {"metadata": None}]),
    st.booleans(),
)
def test_no_encoding_changes_a_label(tmp_path, dtype, compression, order, photometric, layout, predictor):
    predictor &= compression not in (None, "packbits") and dtype[1] != "8"
    how = {"compression": compression, "byteorder": order, "photometric": photometric, "predictor": predictor}
    tifffile.imwrite(tmp_path / "a.tif", STACK.astype(dtype), **how, **layout)
    assert is_the_stack(ax.Tissue.read(tmp_path / "a.tif", voxel_size="4x2x1"))


def test_a_palette_leaves_the_labels_as_they_are(tmp_path):
    colours = np.random.default_rng(0).integers(2**16, size=(3, 256), dtype=np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", IMAGE.astype(np.uint8), colormap=colours, compression="lzw")
    assert is_the_sample(ax.Tissue.read(tmp_path / "a.tif"))


def test_a_compression_that_blurred_the_labels_is_refused_and_its_lossless_form_is_read(tmp_path):
    image = (np.random.default_rng(0).permutation(200)[blocks((6, 6), 13)] + 1).astype(np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", image, compression="jpeg2000", compressionargs={"reversible": True})
    assert ax.Tissue.read(tmp_path / "a.tif").sizes.tolist() == [169] * 36
    for compression, level in (("jpeg2000", 50), ("jpeg", 95)):
        tifffile.imwrite(tmp_path / "a.tif", image, compression=compression, compressionargs={"level": level})
        with pytest.raises(ax.InputError, match=r"JPEG.*blur.*Save"):
            ax.Tissue.read(tmp_path / "a.tif")


def test_an_encoding_that_cannot_be_decoded_is_named(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", IMAGE)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as file:
        file.pages.first.tags["Compression"].overwrite(32809)
    Image.fromarray(IMAGE.astype(np.uint8)).convert("CMYK").save(tmp_path / "b.tif")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        labels = file.create_dataset("label", (4, 4), "u2", chunks=(4, 4), compression=32001, allow_unknown_filter=True)
        labels.id.write_direct_chunk((0, 0), b"packed")
    for name, cause in (("a.tif", "THUNDERSCAN.*LZW"), ("b.tif", "CMYK.*RGB"), ("a.h5", "filter 32001.*gzip")):
        with pytest.raises(ax.InputError, match=cause):
            ax.Tissue.read(tmp_path / name)


@settings(max_examples=40)
@given(st.permutations("TCZYX"), st.sampled_from(["", "T", "C"]), st.sampled_from(["ilastik", "labels", "tifffile"]))
def test_named_axes_may_come_in_any_order(tmp_path, order, several, kind):
    path, order = tmp_path / "a.dat", "".join(order)
    image = (
        in_order(np.stack([STACK + 50, STACK]), f"{several}ZYX", order) if several else in_order(STACK, "ZYX", order)
    )
    if kind == "ilastik":
        write_ilastik(path, image, order)
    elif kind == "tifffile":
        tifffile.imwrite(path, image, photometric="minisblack", metadata={"axes": order})
    else:
        with h5py.File(path, "w") as file:
            for dimension, letter in zip(file.create_dataset("label", data=image).dims, order.lower(), strict=True):
                dimension.label = letter
    assert is_the_stack(ax.Tissue.read(path, voxel_size="4x2x1", slice=1 if several else None))
    if several:
        with pytest.raises(ax.InputError, match=f"2 {'time points' if several == 'T' else 'channels'}.*slice=N"):
            ax.Tissue.read(path, voxel_size="4x2x1")


def test_a_plane_is_chosen_along_z_wherever_that_axis_lies(tmp_path):
    write_ilastik(tmp_path / "a.h5", np.dstack([IMAGE.T + 20, IMAGE.T]), "XYZ")
    assert is_the_sample(ax.Tissue.read(tmp_path / "a.h5", slice=1))


def test_channels_do_not_become_depth_once_a_time_is_chosen(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.tile(IMAGE, (3, 2, 1, 1)), imagej=True, metadata={"axes": "TCYX"})
    with pytest.raises(ax.InputError, match=r"3 time points and 2 channels.*Save one channel"):
        ax.Tissue.read(tmp_path / "a.tif", slice=0)


def test_samples_that_are_channels_or_planes_are_not_taken_for_colours(tmp_path):
    path, small = tmp_path / "a.tif", IMAGE.astype(np.uint8)
    tifffile.imwrite(path, np.dstack([small * 0, small]), photometric="minisblack", planarconfig="contig")
    assert is_the_sample(ax.Tissue.read(path, slice=1))
    tifffile.imwrite(path, np.stack([small] * 3), photometric="rgb", planarconfig="separate")
    with pytest.raises(ax.InputError, match=r"3 channels.*If they are planes"):
        ax.Tissue.read(path)
    assert sizes_of(ax.Tissue.read(path, voxel_size="1x1x1"))[3] == 15
    tifffile.imwrite(path, STACK[..., :3], photometric="rgb")
    assert contacts_of(ax.Tissue.read(path, voxel_size="4x2x1"))[1, 4] == 12 * 3


@pytest.mark.parametrize(
    ("unit", "per_micrometre"),
    [
        *[("m", 1e-6), ("dm", 1e-5), ("cm", 1e-4), ("mm", 1e-3), ("nm", 1e3), ("pm", 1e6), ("Mm", 1e-12)],
        *[("\u00c5", 1e4), ("\u212b", 1e4), ("in", 1 / 25_400), ("thou", 1 / 25.4), ("ft", 1 / 304_800)],
    ],
)
def test_the_units_of_ome_become_micrometres(tmp_path, unit, per_micrometre):
    tifffile.imwrite(tmp_path / "a.tif", STACK, ome=True, metadata={"axes": "ZYX", **ome_sizes(per_micrometre, unit)})
    assert is_the_stack(ax.Tissue.read(tmp_path / "a.tif"))


@pytest.mark.parametrize(
    ("unit", "per_micrometre"),
    [("\\u00B5m", 1), ("Microns", 1), ("micrometres", 1), ("meter", 1e-6), ("\\u00C5", 1e4), ("inch", 1 / 25_400)],
)
def test_the_units_of_imagej_become_micrometres(tmp_path, unit, per_micrometre):
    entries = {"axes": "ZYX", "unit": unit, "spacing": -4 * per_micrometre}
    resolution = (1 / per_micrometre, 0.5 / per_micrometre)
    tifffile.imwrite(tmp_path / "a.tif", STACK, imagej=True, resolution=resolution, metadata=entries)
    assert is_the_stack(ax.Tissue.read(tmp_path / "a.tif"))


def test_imagej_may_give_each_axis_a_unit_and_count_pixels_per_centimetre(tmp_path):
    entries = {"axes": "ZYX", "unit": "um", "spacing": 4000, "zunit": "nm"}
    how = {"resolution": (10_000, 5_000), "resolutionunit": "CENTIMETER"}
    tifffile.imwrite(tmp_path / "a.tif", STACK, imagej=True, metadata=entries, **how)
    assert is_the_stack(ax.Tissue.read(tmp_path / "a.tif"))


def test_pixels_and_a_printers_inches_are_no_scale_and_an_unknown_unit_is_refused(tmp_path):
    path = tmp_path / "a.tif"
    for unit in ("pixel", "reference frame"):
        tifffile.imwrite(path, STACK, ome=True, metadata={"axes": "ZYX", **ome_sizes(1, unit)})
        tissue = ax.Tissue.read(path)
        assert set(tissue.sizes) == {60} and f"z = 4 {unit}" in tissue.notes[0] and "in voxels" in tissue.notes[1]
    tifffile.imwrite(path, IMAGE, imagej=True, resolution=(300, 300), metadata={"unit": "inch"})
    assert is_the_sample(ax.Tissue.read(path))
    tifffile.imwrite(path, IMAGE, imagej=True, metadata={"unit": "cubit"})
    with pytest.raises(ax.InputError, match=r"unknown unit 'cubit'. Give voxel_size"):
        ax.Tissue.read(path)


def test_the_resolution_of_ilastik_follows_its_axes_and_units(tmp_path):
    image = in_order(STACK, "ZYX", "XYZC")
    write_ilastik(
        tmp_path / "a.h5", image, "XYZC", VOXEL | {"Z": 4000}, {"x": "\u03bcm", "y": "um", "z": "nm", "c": ""}
    )
    assert is_the_stack(ax.Tissue.read(tmp_path / "a.h5"))
    tissue = ax.Tissue.read(write_ilastik(tmp_path / "a.h5", image, "XYZC", VOXEL))
    assert is_the_stack(tissue) and "without a unit" in tissue.notes[0]


def test_axistags_that_do_not_fit_the_array_are_refused_unless_the_voxel_size_is_given(tmp_path):
    write_ilastik(tmp_path / "a.h5", STACK, "TZYXC")
    with pytest.raises(ax.InputError, match=r"axistags do not name its 3 axes.*voxel_size"):
        ax.Tissue.read(tmp_path / "a.h5")
    assert is_the_stack(ax.Tissue.read(tmp_path / "a.h5", voxel_size="4x2x1"))


def test_each_ome_image_has_its_own_size_though_one_before_it_has_no_pixels(tmp_path):
    path = tmp_path / "a.tif"
    with tifffile.TiffWriter(path, ome=True) as file:
        file.write(IMAGE, metadata={"Name": "flat"})
        file.write(STACK, metadata={"Name": "cells", "axes": "ZYX", **ome_sizes(1000, "nm")})
    sizes = 'SizeX="1" SizeY="1" SizeZ="1" SizeC="1" SizeT="1" PhysicalSizeX="9" PhysicalSizeY="9"'
    empty = f'<Image ID="Image:9"><Pixels DimensionOrder="XYZCT" Type="uint8" {sizes}><MetadataOnly/></Pixels></Image>'
    rewrite_description(path, '<Image ID="Image:0"', f'{empty}<Image ID="Image:0"')
    assert is_the_sample(ax.Tissue.read(path, dataset=0))
    assert is_the_stack(ax.Tissue.read(path, dataset=1)) and is_the_stack(ax.Tissue.read(path, dataset="cells"))


def test_flat_ome_images_are_not_stacked_unasked(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=True) as file:
        for length in (1, 3):
            file.write(IMAGE, metadata={"PhysicalSizeX": length, "PhysicalSizeY": length})
    for options in ({}, {"slice": 1}):
        with pytest.raises(ax.InputError, match="dataset=N"):
            ax.Tissue.read(tmp_path / "a.tif", **options)
    assert is_the_sample(ax.Tissue.read(tmp_path / "a.tif", dataset=1), length=3)


def test_one_file_of_an_ome_image_in_several_keeps_its_axis(tmp_path):
    path = tmp_path / "a.tif"
    other = '<TiffData FirstC="1"><UUID FileName="b.tif">urn:uuid:1</UUID></TiffData></Pixels>'
    for axes in ("ZYX", "TYX"):
        tifffile.imwrite(path, STACK, ome=True, metadata={"axes": axes, **ome_sizes()})
        rewrite_description(path, 'SizeC="1"', 'SizeC="2"')
        rewrite_description(path, "</Pixels>", other)
        if axes == "ZYX":
            assert is_the_stack(ax.Tissue.read(path))
    with pytest.raises(ax.InputError, match="6 time points"):
        ax.Tissue.read(path)
