"""Label images in HDF5, as PlantSeg, ilastik and Fiji save them."""

import json
import re
from pathlib import Path
from typing import Any

import h5py  # type: ignore[import-untyped]
import numpy as np

from auxauto._base.documents import about
from auxauto.errors import InputError, unknown
from auxauto.tissue.builders.images import check_image_size, image_geometry
from auxauto.tissue.geometry import Geometry
from auxauto.tissue.options import Options
from auxauto.tissue.readers.length_units import in_micrometres
from auxauto.tissue.readers.simple_images import unpacking

MAX_OBJECTS = 10_000
MAX_DEPTH = 50
_LIKELY_NAME = re.compile(r"label|seg|mask|instance|cells", re.IGNORECASE)


def read_hdf5(path: Path, options: Options) -> Geometry:
    with unpacking("Its contents"), h5py.File(path, "r", locking=False) as file:
        images = _images_in(file)
        name = _chosen(list(images), options.dataset)
        dataset = images[name]
        if dataset.external or dataset.is_virtual:
            raise InputError(f"Its dataset {name!r} lies in other files, which are not opened.")
        for shape in (dataset.shape, dataset.chunks or ()):
            check_image_size(shape, dataset.dtype)
        _check_filters(name, dataset)
        notes = [f"The labels are those of the dataset {name!r}."] * (len(images) > 1 and options.dataset is None)
        with about(f"Dataset {name!r}"):
            tags = _axis_tags(dataset, options, notes)
            size = None if options.voxel_size else _voxel_size(dataset, tags, notes)
        with unpacking(f"Its dataset {name!r}"):
            image = dataset[()]
    with about(f"Dataset {name!r}"):
        return image_geometry(path.name, image, options, size, notes, "".join(key for key, _ in tags).upper() or None)


def _axis_tags(dataset: Any, options: Options, notes: list[str]) -> list[tuple[str, float]]:
    """Read each axis's letter and resolution (0 for none) from ilastik's `axistags` or HDF5's own labels."""
    if "axistags" not in dataset.attrs:
        labels = [dimension.label.lower() for dimension in dataset.dims]
        return [(label[0], 0.0) for label in labels] if {*labels} <= {*"tczyx", "time", "channel"} else []
    try:
        axes = json.loads(dataset.attrs["axistags"])["axes"]
        tags = [(axis["key"].lower(), float(axis.get("resolution") or 0)) for axis in axes]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        tags = []
    if len(tags) == dataset.ndim and all(len(key) == 1 for key, _ in tags):
        return [(key.replace("?", "q"), resolution) for key, resolution in tags]
    cause = f"Its axistags do not name its {dataset.ndim} axes"
    if not options.voxel_size:
        raise InputError(f"{cause}. If those are in the order z, y, x, give voxel_size.")
    notes.append(f"{cause}, which are taken in the order z, y, x.")
    return []


def _voxel_size(dataset: Any, tags: list[tuple[str, float]], notes: list[str]) -> tuple[float, ...] | None:
    stored = dataset.attrs.get("element_size_um", dataset.file.attrs.get("element_size_um"))
    if stored is not None:
        return tuple(np.asarray(stored, float).ravel().tolist())
    units = json.loads(dataset.attrs.get("axis_units", "{}"))
    lengths = {key: dict(tags).get(key) or None for key in "zyx"}
    if not any(units.get(key) for key in lengths):
        if {*lengths.values()} <= {None, 1}:
            return None
        notes.append("Its axistags give a resolution without a unit, which is taken to be \u00b5m.")
        units = dict.fromkeys(lengths, "um")
    return in_micrometres([(length, units.get(key) or "") for key, length in lengths.items()], notes)


def _check_filters(name: str, dataset: Any) -> None:
    settings = dataset.id.get_create_plist()
    for number, _, _, title in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(number):
            raise InputError(
                f"Its dataset {name!r} needs the filter {title.decode(errors='replace')[:40] or number}, which is "
                "not installed. Save it with gzip compression."
            )


def _images_in(file: Any) -> dict[str, Any]:
    """Find the datasets that could be images, without following links to other files."""
    images = {}
    visited = 0

    def visit(name: str, item: Any) -> InputError | None:
        nonlocal visited
        visited += 1
        if visited > MAX_OBJECTS or name.count("/") >= MAX_DEPTH:
            return InputError(f"It is past the limit of {MAX_OBJECTS:,} groups and datasets, {MAX_DEPTH} levels deep.")
        if isinstance(item, h5py.Dataset) and item.ndim >= 2 and item.dtype.kind in "biuf":
            images[name] = item
        return None

    if error := file.visititems(visit):
        raise error
    return images


def _chosen(names: list[str], wanted: str | None) -> str:
    if wanted is not None:
        if wanted.strip("/") not in names:
            raise InputError(unknown("dataset", wanted, names[:50]))
        return wanted.strip("/")
    if not names:
        raise InputError("It has no dataset of two or more axes.")
    likely = [name for name in names if _LIKELY_NAME.search(name)] or names
    if len(likely) > 1:
        raise InputError(f"The labels could be in {' or '.join(map(repr, likely[:6]))}. Choose with dataset=NAME.")
    return likely[0]
