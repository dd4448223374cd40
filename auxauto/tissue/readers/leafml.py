"""VirtualLeaf's LeafML. Sizes and contacts come from the outlines, since the stored wall lengths can be stale."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from auxauto._base.text import counted
from auxauto._base.xml_files import XmlReader, coordinates, whole_attribute
from auxauto.errors import InputError
from auxauto.tissue.builders.meshes import Mesh, mesh_geometry
from auxauto.tissue.geometry import MAX_CELLS, Geometry
from auxauto.tissue.options import Options

MAX_ELEMENTS = 100 * MAX_CELLS


class _Leaf(XmlReader):
    """A leaf collects nodes and cells as the parser meets them. `node` is also the tag of a reference to one."""

    def __init__(self) -> None:
        super().__init__(max_elements=MAX_ELEMENTS)
        self.nodes: list[tuple[float, float]] = []
        self.cells: dict[int, list[int]] = {}
        self.lines: dict[int, int] = {}
        self.dead: set[int] = set()
        self._outline: list[int] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        path = self.path
        try:
            if len(path) == 1 and tag != "leaf":
                raise InputError(f"It is XML, but starts with <{tag}> and not with <leaf> or <cellsetdata>.")
            if path == ["leaf", "cells", "cell", "node"]:
                self._outline.append(whole_attribute(attributes, "n"))
            elif path == ["leaf", "nodes", "node"]:
                self.nodes.append(coordinates(attributes, "node"))
            elif path == ["leaf", "cells", "cell"]:
                self._start_cell(attributes)
        except InputError as error:
            raise InputError(f"Line {self.line}: {error}") from None

    def _start_cell(self, attributes: dict[str, str]) -> None:
        label = whole_attribute(attributes, "index") if "index" in attributes else len(self.cells)
        if label in self.cells:
            raise InputError(f"Cell {label} is there already, in line {self.lines[label]}.")
        if len(self.cells) == MAX_CELLS:
            raise InputError(f"It has more than the limit of {MAX_CELLS:,} cells.")
        self._outline = self.cells[label] = []
        self.lines[label] = self.line
        if attributes.get("dead", "").strip().lower() == "true":
            self.dead.add(label)


def read_leafml(path: Path, options: Options) -> Geometry:
    leaf = _Leaf()
    leaf.parse(path.read_bytes())
    labels = sorted(leaf.cells.keys() - leaf.dead)
    if not labels:
        raise InputError("It has no <cell> in <cells>.")
    for label in labels:
        outline, place = leaf.cells[label], f"Cell {label}, from line {leaf.lines[label]},"
        if len(outline) < 3:
            raise InputError(f"{place} has {counted(len(outline), 'node')}, but an outline needs three.")
        if max(outline) >= len(leaf.nodes):
            raise InputError(f"{place} names node {max(outline)}, but there are {counted(len(leaf.nodes), 'node')}.")
    outlines = [leaf.cells[label] for label in labels]
    counts = np.array([len(outline) for outline in outlines])
    mesh = Mesh(np.array(leaf.nodes), np.concatenate(outlines), counts, np.arange(len(labels)), np.array(labels))
    notes = [f"Left out {counted(len(leaf.dead), 'cell')} marked as dead."] * bool(leaf.dead)
    return replace(mesh_geometry(path.name, mesh, notes), y_down=True)
