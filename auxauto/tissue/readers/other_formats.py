"""Names the formats that auxauto does not read, each with the way to one that it does."""

import re
import zlib
from pathlib import Path

from auxauto._base.documents import decoded, is_file
from auxauto.errors import InputError

_STACK = "Save the labels as TIFF with Fiji or the program that wrote it, or pass the array to Tissue.from_image."
_PICTURE = "Save the segmentation as TIFF or PNG."
_MICROSCOPE = "Segment it first, and save the labels as TIFF."
_GRAPH = "Save its edges as a CSV table, or load it with networkx and use Tissue.from_networkx."
_MESH = "Export it as PLY with a label on each face, or pass the cells' outlines to Tissue.from_polygons."
_OUTLINES = "Save a label image as TIFF, or pass the cells' outlines to Tissue.from_polygons."
_TABLE = "Save the table of neighbours as CSV."
_WORKBOOK = "Save it as .xlsx or CSV."
_ARRAY = "Save the array of labels alone, as TIFF or with numpy.save."
_UNPACK = "Unpack it first."

_GZIP = b"\x1f\x8b"
_ZIP = rb"PK\x03\x04"
# Each pattern is matched at the first byte, and the first that fits counts.
_BINARY = (
    (rb"#INRIMAGE", "an INRIMAGE stack (.inr)", _STACK),
    (rb"NRRD000", "an NRRD stack", _STACK),
    (rb".{344}n[+i]1\0|.{4}n[+i]2\0\r\n", "a NIfTI stack", _STACK),
    (rb".{208}MAP ..\0\0", "an MRC stack", _STACK),
    (rb".{128}DICM\x02\0", "a DICOM image", _STACK),
    (rb"# (AmiraMesh|Avizo) ", "an Amira file", _STACK),
    (rb"MGXS.{0,32}\0", "a stack in MorphoGraphX's own format", "Save it from there as TIFF."),
    (rb"MGXM", "a mesh in MorphoGraphX's own format", "Export it from there as PLY."),
    (rb"ZISRAWFILE", "a Zeiss microscope image (.czi)", _MICROSCOPE),
    (rb"\x70\0\0\0.{4}\x2a", "a Leica microscope image (.lif)", _MICROSCOPE),
    (rb"\xda\xce\xbe\x0a", "a Nikon microscope image (.nd2)", _MICROSCOPE),
    (rb"\xff\xd8\xff", "a JPEG image, whose compression blurs labels", _PICTURE),
    (rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51", "a JPEG 2000 image", _PICTURE),
    (rb"GIF8[79]a", "a GIF image", _PICTURE),
    (rb"BM.{4}\0\0\0\0", "a BMP image", _PICTURE),
    (rb"RIFF.{4}WEBP", "a WebP image", _PICTURE),
    (rb"P[1-6]\r?\n(#[^\n]*\n)*\d+ \d+\r?\n(\d+\r?\n|[01] [01] [01])", "a Netpbm image", _PICTURE),
    (rb"%PDF-", "a PDF document", _PICTURE),
    (rb"Iout\0", "an ImageJ selection (.roi)", _OUTLINES),
    (rb"MATLAB 5\.0 MAT", "a MATLAB file", "Save the labels from there as TIFF, or with save -v7.3."),
    (rb"\x80[\x02-\x05]", "a Python pickle, which is never loaded", _ARRAY),
    (rb"SQLite format 3\0", "an SQLite database", f"{_TABLE} Of Tissue Analyzer's files, give handCorrection.tif."),
    (rb"PAR1\x15", "a Parquet table", _TABLE),
    (rb"RD[AX][23]\n|X\n\0\0\0[\x02\x03]", "an R data file", _TABLE),
    (_ZIP + rb".{26}[ -~]{1,200}\.npy", "a NumPy archive (.npz)", _ARRAY),
    (_ZIP + rb".{26}[ -~]{1,200}\.roi", "a zip archive of ImageJ selections", _OUTLINES),
    (rb"BZh\d1AY", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ\0", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar *\0", "an archive", _UNPACK),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the file itself with git lfs pull."),
)
_ROOT = r"(?><\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^>]*>\s*)*+<"
_COMMENTS = r"(?:(?:#|//)[^\n]*\n\s*)*+"
_TEXT = (
    (_COMMENTS + r"((Creator|Version)\b[^\n]*\n\s*)*graph\s*\[\s*\w+\s", "a graph in GML", _GRAPH),
    (_COMMENTS + r"(strict\s+)?(di)?graph\b[^\n{]*+\s*\{", "a graph in Graphviz's DOT", _GRAPH),
    (r"(%[^\n]*\n)*(?i:(\*network[^\n]*\n\s*)?\*vertices\s+\d)", "a graph in Pajek's format", _GRAPH),
    (_ROOT + r"graphml\b", "a graph in GraphML", _GRAPH),
    (_ROOT + r"gexf\b", "a graph in GEXF", _GRAPH),
    (r'\{(?=.*"(nodes|adjacency)"\s*:\s*\[)(?!.*"pairs"\s*:)', "a graph in JSON, with a list of nodes", _GRAPH),
    (r"%%MatrixMarket", "a Matrix Market file", "Load it with scipy.io.mmread, and use Tissue.from_adjacency."),
    (r'\{.*"type"\s*:\s*"Feature(Collection)?"|\[\s*\{\s*"type"\s*:\s*"Feature"', "GeoJSON", _OUTLINES),
    (_ROOT + r"(\w+:)?Workbook\b|" + _ROOT + r"office:document\b", "a workbook in plain XML", _WORKBOOK),
    (_ROOT + r"svg\b", "an SVG drawing, since it starts with <svg>", _OUTLINES),
    (_ROOT + r"(\w+:)?OME\b", "OME-XML", "Give the OME-TIFF file that holds the labels."),
    (_ROOT + r"(?i:html)\b", "a web page", "Download the file itself."),
    (r"# vtk DataFile|" + _ROOT + r"VTKFile\b", "a VTK file", f"{_MESH} Save a label image as TIFF."),
    (r"(ObjectType\s*=\s*Image|NDims\s*=\s*\d)\s*\n", "a MetaImage stack", _STACK),
    (_COMMENTS + r"((mtllib|o|g) [^\n]*\n\s*)*(v( +[-+.\deE]+){3,} *\n){3}", "a mesh in Wavefront OBJ", _MESH),
    (r"solid\b[^\n]*\n\s*facet normal", "a mesh in STL", _MESH),
    (r"C?OFF\s*\n" + _COMMENTS + r"\d+ +\d+ +\d+", "a mesh in OFF", _MESH),
    (r"\$MeshFormat", "a Gmsh mesh", _MESH),
)
_FOLDERS = {".zarray": "Zarr", ".zgroup": "Zarr", "zarr.json": "Zarr", "attributes.json": "N5"}


def refuse_other_format(head: bytes, name: str) -> None:
    """Refuse a file in a known format that is not read, judging by its first bytes and its name."""
    found = _format_of(head)
    if head.startswith(_GZIP):
        inner = _format_of(_unpacked(head))
        found = (f"{inner[0]}, compressed with gzip", inner[1]) if inner else ("compressed with gzip", _UNPACK)
    # These two have no mark in their content.
    elif name.lower().endswith(".stl") and b"\0" in head:
        found = found or ("a mesh in STL", _MESH)
    elif name.endswith("_cp_outlines.txt"):
        found = found or ("Cellpose's list of outlines", "Save the masks from there as TIFF or PNG.")
    if found:
        raise InputError(f"It is {found[0]}. {found[1]}")


def refuse_chunked_folder(path: Path) -> None:
    for marker, title in _FOLDERS.items():
        if is_file(path / marker):
            raise InputError(f"It is a folder in the {title} format. {_STACK}")


def _format_of(head: bytes) -> tuple[str, str] | None:
    for signature, title, advice in _BINARY:
        if re.match(signature, head, re.DOTALL):
            return title, advice
    text = decoded(head).lstrip()
    return next(((title, advice) for start, title, advice in _TEXT if re.match(start, text, re.DOTALL)), None)


def _unpacked(head: bytes) -> bytes:
    try:
        return zlib.decompressobj(wbits=31).decompress(head, 4096)
    except zlib.error:
        return b""
