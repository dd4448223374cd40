"""Recognises a tissue file by its content, and hands it to its reader."""

import re
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from auxauto._base.documents import about, decoded, read_bytes
from auxauto._base.tables import delimited
from auxauto._base.tables.files import file_and_sheet, subject_of
from auxauto._base.tables.workbooks import OLE, ZIP
from auxauto.errors import InputError
from auxauto.tissue.builders.images import IMAGE_OPTIONS, MAX_IMAGE_BYTES
from auxauto.tissue.geometry import Geometry
from auxauto.tissue.options import Options, refuse_unused
from auxauto.tissue.readers import cellset
from auxauto.tissue.readers.native import read_native
from auxauto.tissue.readers.other_formats import refuse_chunked_folder, refuse_other_format
from auxauto.tissue.readers.tabular.cell_tables import (
    CELL_OPTIONS,
    read_cells,
    read_tables,
    read_tissue_text,
    with_cells,
)

MAX_MESH_BYTES = 1_000_000_000
MAX_FILE_BYTES = 2 * MAX_IMAGE_BYTES
_WHAT = "tissue file"


class _Format(NamedTuple):
    title: str
    reader: str
    options: tuple[str, ...] = ()
    max_bytes: int = MAX_FILE_BYTES


_NATIVE = _Format("auxauto's own tissue file", "")
_TABLE = _Format("a table", "", (*CELL_OPTIONS, "contact_column", "background"), delimited.MAX_BYTES)
_LEAFML = _Format("a VirtualLeaf file", "leafml.read_leafml", (), MAX_MESH_BYTES)
_CELLSET = _Format("a CellSeT file", "cellset.read_cellset", (), cellset.MAX_BYTES)
_INIT = _Format("a Tissue .init file", "tissue_init.read_init", (), delimited.MAX_BYTES)
_PLY = _Format("a PLY file", "morphographx.read_morphographx", ("background",), MAX_MESH_BYTES)
_TIFF = _Format("a TIFF image", "tiff.read_tiff", (*IMAGE_OPTIONS, "dataset"))
_HDF5 = _Format("an HDF5 file", "hdf5.read_hdf5", (*IMAGE_OPTIONS, "dataset"))
_SIGNATURES = {
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): _TIFF,
    (b"\x89PNG",): _Format("a PNG image", "simple_images.read_png", IMAGE_OPTIONS),
    (b"\x93NUMPY",): _Format("a NumPy array", "simple_images.read_npy", IMAGE_OPTIONS),
}
_INIT_START = re.compile(r"\s*\d+\s+\d+\s+\d+[ \t]*\n\s*0([ \t]+-?\d+){4}[ \t]*(\n|$)")


def read_file(path: Path, options: Options, base: Path) -> Geometry:
    """Read a tissue file of any known format. A table of cells in the options is found from `base`."""
    with_sheet, (path, sheet) = path, file_and_sheet(path)
    subject = subject_of(_WHAT, path)
    with about(subject):
        refuse_chunked_folder(path)
    head = read_bytes(path, _WHAT, MAX_FILE_BYTES, 1 << 16)
    with about(subject):
        format = _recognised(head, path)
        if sheet is not None and format is not _TABLE:
            raise InputError(f"It is {format.title} and no workbook, so it has no sheet {sheet!r}.")
        refuse_unused(options, (*format.options, *CELL_OPTIONS * (options.cells is not None)), format.title)
    cells = None if options.cells is None else read_cells(base / options.cells, options)
    if format is _TABLE:
        source = read_tissue_text(with_sheet, _WHAT)
        with about(subject_of(_WHAT, path, source)):
            return read_tables(with_sheet.name, source, options, cells)
    if format is _NATIVE:
        tissue = read_native(path)
    else:
        read_bytes(path, _WHAT, format.max_bytes, 0)
        module, function = format.reader.split(".")
        with about(subject):
            tissue = getattr(import_module(f"{__package__}.{module}"), function)(path, options)
    return tissue if cells is None else with_cells(tissue, cells)


def _recognised(head: bytes, path: Path) -> _Format:
    for signatures, format in _SIGNATURES.items():
        if head.startswith(signatures):
            return format
    # MATLAB and others put a block of their own in front.
    if any(head.startswith(b"\x89HDF\r\n\x1a\n", offset) for offset in (0, *(512 << k for k in range(7)))):
        return _HDF5
    refuse_other_format(head, path.name)
    if head.startswith((ZIP, OLE)):
        return _TABLE
    text, suffix = decoded(head).lstrip(), path.suffix.lower()
    if not text:
        raise InputError("It is empty.")
    if re.match(r"ply[ \t]*(\n|$)", text, re.IGNORECASE):
        return _PLY
    if "\0" in text:
        raise InputError(
            "Its format is not known. auxauto reads LeafML, CellSeT, PLY, TIFF, PNG, HDF5, NPY, .init, CSV, .xlsx and "
            "its own JSON."
        )
    if text[0] == "<":
        return _CELLSET if cellset.is_cellset(head) else _LEAFML
    if text[0] == "{" or (suffix == ".json" and re.search(r"[{\[]", text)):
        return _NATIVE
    return _INIT if _INIT_START.match(re.sub("#.*", "", text).lstrip()) or suffix == ".init" else _TABLE
