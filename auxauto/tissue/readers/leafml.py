"""VirtualLeaf's LeafML. Sizes and contacts come from the outlines, since the stored wall lengths can be stale."""

import re
from dataclasses import replace
from pathlib import Path
from xml.parsers import expat

import numpy as np

from auxauto._base.documents import decoded
from auxauto._base.text import counted
from auxauto.errors import InputError, finite_number
from auxauto.tissue.builders.meshes import Mesh, mesh_geometry
from auxauto.tissue.geometry import MAX_CELLS, Geometry
from auxauto.tissue.options import Options

MAX_DEPTH = 50


class _Leaf:
    """A leaf collects nodes and cells as the parser meets them. `node` is also the tag of a reference to one."""

    def __init__(self) -> None:
        self.nodes: list[tuple[float, float]] = []
        self.cells: dict[int, list[int]] = {}
        self.lines: dict[int, int] = {}
        self.dead: set[int] = set()
        self._path: list[str] = []
        self._outline: list[int] = []
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = lambda tag: self._path.pop()
        self._parser.EntityDeclHandler = self._refuse_entity

    def parse(self, text: str) -> None:
        # The XML declaration has to come first, so empty lines move behind it.
        text = re.sub(r"\A(\s+)(<\?xml[^>]*>)", r"\2\1", text)
        try:
            self._parser.Parse(text, True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            is_cut = self._path and cause in ("no element found", "unclosed token")
            hint = f" It ends inside <{self._path[-1]}>. Is it truncated?" if is_cut else ""
            raise InputError(f"Line {error.lineno} is not valid XML: {cause}.{hint}") from None

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        path = self._path
        path.append(tag)
        try:
            if len(path) > MAX_DEPTH:
                raise InputError(f"Its elements nest deeper than the limit of {MAX_DEPTH}.")
            if len(path) == 1 and tag != "leaf":
                raise InputError(f"It is XML, but starts with <{tag}> where a VirtualLeaf file has <leaf>.")
            if path == ["leaf", "cells", "cell", "node"]:
                self._outline.append(_whole(attributes, "n"))
            elif path == ["leaf", "nodes", "node"]:
                self.nodes.append((_coordinate(attributes, "x"), _coordinate(attributes, "y")))
            elif path == ["leaf", "cells", "cell"]:
                self._start_cell(attributes)
        except InputError as error:
            raise InputError(f"Line {self._parser.CurrentLineNumber}: {error}") from None

    def _start_cell(self, attributes: dict[str, str]) -> None:
        label = _whole(attributes, "index") if "index" in attributes else len(self.cells)
        if label in self.cells:
            raise InputError(f"Cell {label} is there already, in line {self.lines[label]}.")
        if len(self.cells) == MAX_CELLS:
            raise InputError(f"It has more than the limit of {MAX_CELLS:,} cells.")
        self._outline = self.cells[label] = []
        self.lines[label] = self._parser.CurrentLineNumber
        if attributes.get("dead", "").strip().lower() == "true":
            self.dead.add(label)

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise InputError(f"Line {self._parser.CurrentLineNumber} declares the entity {name!r}. None are expanded.")


def read_leafml(path: Path, options: Options) -> Geometry:
    leaf = _Leaf()
    leaf.parse(decoded(path.read_bytes()))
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


def _whole(attributes: dict[str, str], name: str) -> int:
    text = attributes.get(name, "").strip()
    if not (text.isdecimal() and len(text) < 19):
        raise InputError(f"{name!r} must be a whole number from 0, not {text!r:.40}.")
    return int(text)


def _coordinate(attributes: dict[str, str], name: str) -> float:
    value = finite_number(attributes.get(name, ""), f"A node's {name!r}")
    if abs(value) > 1e50:
        raise InputError(f"A node's {name!r} is past 1e50.")
    return value
