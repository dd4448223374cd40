"""Files in formats that are not read are named, with a way out."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import sqlite3
import zipfile

import meshio
import networkx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from PIL import Image

import auxauto as ax
from support.tissue_files import IMAGE, PAIRS_CSV

GRAPH = networkx.path_graph(3)
MESH = meshio.Mesh(np.eye(3), [("triangle", [[0, 1, 2]])])
INR = b"#INRIMAGE-4#{\nXDIM=4\nYDIM=3\nZDIM=1\nVDIM=1\nPIXSIZE=16 bits\n".ljust(252, b"\n") + b"##}\n" + IMAGE.tobytes()


def content(data):
    return lambda path: path.write_bytes(data)


def opened(write):
    def save(path):
        with path.open("wb") as file:
            write(file)

    return save


def picture(format):
    return lambda path: Image.fromarray(IMAGE.astype(np.uint8)).save(path, format)


def archive(*names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as file:
        for name in names:
            file.writestr(name, "1")
    return content(buffer.getvalue())


def database(path):
    connection = sqlite3.connect(path)
    connection.execute("create table cells (id)")
    connection.close()


FILES = {
    "Cellpose's _seg.npy.*--save_tif": opened(lambda file: np.save(file, {"masks": IMAGE})),
    "INRIMAGE stack.*TIFF": content(INR),
    "INRIMAGE stack .*gzip.*TIFF": content(gzip.compress(INR)),
    "NRRD.*TIFF": content(b"NRRD0004\ntype: uint16\ndimension: 2\nsizes: 4 3\nencoding: raw\n\n" + IMAGE.tobytes()),
    "NIfTI.*TIFF": content(gzip.compress((348).to_bytes(4, "little").ljust(344, b"\0") + b"n+1\0")),
    "MetaImage.*TIFF": content(b"ObjectType = Image\r\nNDims = 2\r\nElementDataFile = LOCAL\r\n" + IMAGE.tobytes()),
    "Zeiss.*Segment": content(b"ZISRAWFILE".ljust(64, b"\0")),
    "JPEG image.*TIFF": picture("JPEG"),
    "GIF.*PNG": picture("GIF"),
    "BMP.*PNG": picture("BMP"),
    "Netpbm.*PNG": picture("PPM"),
    "MATLAB.*TIFF": opened(lambda file: scipy.io.savemat(file, {"labels": IMAGE})),
    "pickle.*numpy.save": content(pickle.dumps(IMAGE)),
    "NumPy archive.*numpy.save": opened(lambda file: np.savez(file, labels=IMAGE)),
    "ImageJ selections.*label image": archive("0012-0034.roi"),
    "workbook.*CSV": archive("[Content_Types].xml", "xl/workbook.xml"),
    "zip archive. Unpack": archive("pairs.csv"),
    "SQLite.*CSV": database,
    "compressed with gzip. Unpack": content(gzip.compress(PAIRS_CSV.encode())),
    "bzip2. Unpack": content(bz2.compress(PAIRS_CSV.encode())),
    "xz. Unpack": content(lzma.compress(PAIRS_CSV.encode())),
    "GML.*from_networkx": lambda path: networkx.write_gml(GRAPH, path),
    "GML.*CSV": content('Creator "igraph"\r\nVersion 1\r\ngraph\r\n[\r\n  directed 0\r\n]'.encode("utf-16")),
    "GraphML.*from_networkx": lambda path: networkx.write_graphml_xml(GRAPH, path),
    "GEXF.*from_networkx": lambda path: networkx.write_gexf(GRAPH, path),
    "Pajek.*from_networkx": lambda path: networkx.write_pajek(GRAPH, path),
    "DOT.*from_networkx": content(b'strict graph "" {\n0 -- 1;\n}\n'),
    "graph in JSON.*from_networkx": content(json.dumps(networkx.adjacency_data(GRAPH)).encode()),
    "Matrix Market.*from_adjacency": opened(lambda file: scipy.io.mmwrite(file, scipy.sparse.eye(3))),
    "GeoJSON.*from_polygons": content(b'{"type": "FeatureCollection", "features": []}'),
    "workbook in plain XML.*xlsx": content(b'<?xml version="1.0"?><?mso-application progid="Excel.Sheet"?><Workbook>'),
    "SVG.*from_polygons": content(b'<?xml version="1.0"?>\n<!-- cells -->\n<svg width="4"></svg>'),
    "VTK.*PLY": lambda path: MESH.write(path, "vtu"),
    "VTK.*TIFF": lambda path: MESH.write(path, "vtk"),
    "OBJ.*PLY": lambda path: MESH.write(path, "obj"),
    "STL.*PLY": lambda path: MESH.write(path, "stl"),
    "OFF.*PLY": lambda path: MESH.write(path, "off"),
    "folder in the Zarr format.*TIFF": lambda path: (path.mkdir(), (path / ".zarray").write_text("{}")),
}


@pytest.mark.parametrize("message", FILES)
def test_a_format_is_named_by_its_content_with_a_way_out(tmp_path, message):
    FILES[message](tmp_path / "cells.dat")
    with pytest.raises(ax.InputError, match=rf"cells\.dat.*{message}"):
        ax.Tissue.read(tmp_path / "cells.dat")


class _Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a_seg.npy", {"masks": _Touches(tmp_path / "loaded")})
    with pytest.raises(ax.InputError, match="Cellpose"):
        ax.Tissue.read(tmp_path / "a_seg.npy")
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize(
    "title", ["graph of a leaf", "Graph [um]", "solid tissue", "BM1 mutant", "P1", "OFF", "MGXS 2"]
)
def test_a_title_above_a_table_is_not_taken_for_the_mark_of_a_format(tmp_path, title):
    (tmp_path / "pairs.csv").write_text(f"{title}\n{PAIRS_CSV}")
    assert ax.Tissue.read(tmp_path / "pairs.csv").cells == 4
