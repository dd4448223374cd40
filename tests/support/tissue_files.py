"""One small tissue, measured by hand and written in every format without auxauto's help."""

import struct
from pathlib import Path

import numpy as np
import plyfile
import pytest

SHARED = Path(__file__).parents[3] / "shared" / "tissues"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the published tissue files are not in ../shared")

#   3 3 3 9      Cell 7 is an L. It meets cell 3 along two walls.
#   7 3 3 9
#   7 7 12 12
IMAGE = np.array([[3, 3, 3, 9], [7, 3, 3, 9], [7, 7, 12, 12]], dtype=np.uint16)
SIZES = {3: 5, 7: 3, 9: 2, 12: 2}
CONTACTS = {(3, 7): 3, (3, 9): 2, (3, 12): 1, (7, 12): 1, (9, 12): 1}
BOUNDARY = {3: 4, 7: 4, 9: 3, 12: 3}
# Corner 5 * y + x lies at (x, y).
POINTS = [(x, y) for y in range(4) for x in range(5)]
OUTLINES = {
    9: [3, 4, 9, 14, 13, 8],
    3: [0, 1, 2, 3, 8, 13, 12, 11, 6, 5],
    12: [12, 13, 14, 19, 18, 17],
    7: [5, 6, 11, 12, 17, 16, 15, 10],
}
PAIRS_CSV = "source,target,contact\n" + "".join(f"{i},{j},{contact}\n" for (i, j), contact in CONTACTS.items())
CELLS_CSV = "label,area,x,y\n12,2,3,2.5\n3,5,1.7,0.9\n9,2,3.5,1\n7,3,0.8,2.2\n"


def sizes_of(tissue):
    return dict(zip(tissue.labels.tolist(), tissue.sizes.tolist(), strict=True))


def contacts_of(tissue):
    pairs = (tuple(sorted(pair)) for pair in tissue.labels[tissue.pairs].tolist())
    return dict(zip(pairs, tissue.contacts.tolist(), strict=True))


def by_label(tissue, values):
    return dict(zip(tissue.labels.tolist(), np.asarray(values).tolist(), strict=True))


def is_the_sample(tissue, length=1.0):
    sizes = {label: size * length**2 for label, size in SIZES.items()}
    contacts = {pair: contact * length for pair, contact in CONTACTS.items()}
    return sizes_of(tissue) == pytest.approx(sizes) and contacts_of(tissue) == pytest.approx(contacts)


def leafml():
    def references(outline):
        return "".join(f'<node n="{node}"/>' for node in outline)

    nodes = "".join(f'<node x="{x}" y="{y}"/>\n' for x, y in POINTS)
    cells = "".join(f'<cell index="{k}" area="1">{references(v)}<wall w="0"/></cell>\n' for k, v in OUTLINES.items())
    outside = f'<boundary_polygon index="-1">{references([0, 4, 19, 15])}</boundary_polygon>\n'
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<leaf name="Größe">\n<nodes>\n{nodes}</nodes>\n'
        f'<cells>\n{cells}{outside}</cells>\n<walls n="9"><wall c1="-1" c2="3" length="42"/></walls>\n</leaf>\n'
    )


def init():
    """The cells 3, 7, 9 and 12 become 0 to 3."""
    sides = {}
    for cell, label in enumerate(sorted(OUTLINES)):
        for edge in zip(OUTLINES[label], np.roll(OUTLINES[label], 1), strict=True):
            sides.setdefault(tuple(sorted(edge)), []).append(cell)
    walls = [f"{k} {cells[0]} {[*cells, -1][1]} {a} {b}" for k, ((a, b), cells) in enumerate(sorted(sides.items()))]
    blocks = [f"4 {len(walls)} 20", *walls, "", "20 2  # vertices", *(f"{x} {y}" for x, y in POINTS), ""]
    return "\n".join([*blocks, f"{len(walls)} 1 1", *["9.5 0"] * len(walls), "", "4 2", *["0 1"] * 4, ""])


def triangles():
    """Two faces for each pixel, and their labels."""
    squares = [(5 * y + x, int(label)) for (y, x), label in np.ndenumerate(IMAGE)]
    return [(face, label) for k, label in squares for face in ([k, k + 1, k + 6], [k, k + 6, k + 5])]


def tilted(points):
    """On a slope, which keeps all lengths."""
    return [(x, 0.6 * y, 0.8 * y) for x, y in points]


def write_mesh(path, points, faces, order=None):
    """`order` is the byte order of a binary file."""
    vertex = np.array([(*point, -1) for point in points], [("x", "f8"), ("y", "f8"), ("z", "f8"), ("label", "i4")])
    face = np.array([(np.array(corners), label) for corners, label in faces], [("vertex_index", "O"), ("label", "i4")])
    elements = [plyfile.PlyElement.describe(vertex, "vertex"), plyfile.PlyElement.describe(face, "face")]
    plyfile.PlyData(elements, text=order is None, byte_order=order or "=").write(path)
    if order == ">":
        # plyfile leaves a number that stands beside a list in the machine's own byte order.
        rows = b"".join(
            struct.pack(f">B{len(corners) + 1}i", len(corners), *corners, label) for corners, label in faces
        )
        path.write_bytes(path.read_bytes()[: -len(rows)] + rows)
    return path


def cell_graph():
    header = (
        "ply\nformat ascii 1.0\nelement vertex 4\nproperty int label\nproperty float x\nproperty float y\n"
        "property float z\nproperty list uchar float /Cell Axis a b\nproperty float Geometry/Area\n"
        "element edge 10\nproperty uint source\nproperty uint target\nend_header\n"
    )
    cells = "".join(f"{label} 0 0 0 2 0.5 0.5 {SIZES[label]} \n" for label in OUTLINES)
    return header + cells + "".join(f"{i} {j}\n{j} {i}\n" for i, j in CONTACTS)


def saved(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def blocks(shape, width):
    """Cubes or squares of one width, numbered from 1."""
    grid = np.arange(1, np.prod(shape) + 1, dtype=np.uint16).reshape(shape)
    return np.kron(grid, np.ones((width,) * len(shape), dtype=np.uint16))
