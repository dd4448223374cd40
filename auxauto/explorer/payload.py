"""Packs results into the data of a page: one JSON document, and the arrays that it points into."""

import base64
import json
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from auxauto._base.arrays import Array, Floats
from auxauto._base.text import csv_text
from auxauto.api.results import Branch, Trajectory
from auxauto.explorer.arrays import Arrays
from auxauto.explorer.commands import commands_from
from auxauto.explorer.frame_selection import Frame, frames_of, spectrum_of
from auxauto.explorer.gathering import NamedResult
from auxauto.explorer.quantities import BYTES_FOR_STATES, packed_quantities
from auxauto.explorer.tissue_shapes import PackedTissue, Tissues
from auxauto.measures.polarity import flux_of, pin_of
from auxauto.results.labels import paper_names
from auxauto.results.point import BIFURCATIONS, TYPE_NAMES, Point
from auxauto.results.result import report_of, summary_of
from auxauto.views.diagrams.diagram import Diagram, curve_path, split_path, trajectory_path

# A spectrum costs about as much as a step of continuation, so large systems get fewer frames.
_UNKNOWNS_IN_SPECTRA = 1_500_000
_MOST_FRAMES, _FEWEST_FRAMES = 1_500, 12
_MOST_VERTICES = 20_000
_MOST_ROWS = 20_000


def packed(entries: list[NamedResult], title: str, announce: Callable[[str], None] | None) -> tuple[str, str]:
    """Return the document and the arrays, compressed and in base64, so that no user's text can end their elements."""
    arrays, results = Arrays(), []
    tissues = Tissues(arrays)
    for entry in entries:
        size = entry.result.system.size
        room = BYTES_FOR_STATES / 2 if isinstance(entry.result, Trajectory) else _UNKNOWNS_IN_SPECTRA
        most = int(np.clip(room / (size * len(entries)), _FEWEST_FRAMES, max(_MOST_FRAMES / len(entries) ** 0.5, 50)))
        frames = frames_of(entry.result, most)
        if announce:
            announce(f"{entry.name}: {len(frames):,} states.")
        system = entry.result.system
        tissue = tissues.add(system.tissue, "wall" in system.model.quantities.values())
        results.append(_result(entry, frames, tissue, arrays, 1 / len(entries)))
    document = json.dumps({"title": title, "tissues": tissues.described, "results": results}, allow_nan=False)
    text, numbers = (base64.b64encode(zlib.compress(part)).decode() for part in (document.encode(), arrays.data))
    return text, numbers


def _result(
    entry: NamedResult, frames: list[Frame], tissue: PackedTissue, arrays: Arrays, share: float
) -> dict[str, Any]:
    result, system = entry.result, entry.result.system
    variables, free = list(system.model.variables), list(result.parameters)
    axes = free or ["time"]
    spectra = [spectrum_of(result, frame) for frame in frames]
    values = np.concatenate([values for values, _ in spectra])
    return {
        "name": entry.name,
        "kind": result.kind,
        "headline": report_of(result).headline,
        "outcome": result.stop_message,
        "complete": result.complete,
        "axes": axes,
        "variables": variables,
        "fixed": {name: value for name, value in system.parameters.items() if name not in free},
        "steps": summary_of(result)["steps"],
        "lines": [_lines(result, name, arrays, share) for name in (variables if len(axes) == 1 else variables[:1])],
        "places": {name: [frame.place[name] for frame in frames] for name in frames[0].place},
        "heights": np.array([frame.heights for frame in frames]).T.tolist(),
        "frameSteps": [frame.step for frame in frames],
        "unstable": [frame.unstable for frame in frames],
        "periods": _periods(result, frames),
        "tissue": tissue.number,
        "quantities": packed_quantities(system, frames, tissue.directions, arrays, share),
        "pin": pin_of(system.model),
        "flux": flux_of(system.model),
        "spectra": {
            "ends": np.cumsum([len(values) for values, _ in spectra]).tolist(),
            "values": arrays.add(values.astype(complex).view(float), "f4"),
            "notes": [note for _, note in spectra],
        },
        "points": _points(entry, frames),
        "table": _table(result, share),
    }


def _periods(result: Branch | Trajectory, frames: list[Frame]) -> list[float] | None:
    if not isinstance(result, Branch) or result.periods is None:
        return None
    return [float(frame.point.period or 0) if frame.point else float(result.periods[frame.step]) for frame in frames]


def _lines(result: Branch | Trajectory, variable: str, arrays: Arrays, share: float) -> dict[str, Any]:
    """Pack one line with gaps for each kind of stretch."""
    if isinstance(result, Trajectory):
        path = trajectory_path(result, variable)
        stretches = ["simulation"] * (len(path) - 1)
    elif len(result.parameters) == 2:
        path, stretches = curve_path(result, *result.parameters)
    else:
        diagram = Diagram.of(result, variable)
        path, stretches = diagram.path, diagram.stretches
    stride = max(int(len(path) / (_MOST_VERTICES * share**0.5)), 1)
    pieces: dict[str, list[Array]] = {}
    for kind, line in split_path(path, stretches):
        pieces.setdefault(kind, []).extend([_thinned(line, stride), np.full((1, 2), np.nan)])
    return {kind: [arrays.add(column, "f8") for column in np.vstack(parts).T] for kind, parts in pieces.items()}


def _thinned(line: Floats, stride: int) -> Floats:
    """Keep one vertex in `stride`, and every vertex at which a coordinate turns."""
    rises = np.diff(line, axis=0) > 0
    turns = np.r_[True, (rises[1:] != rises[:-1]).any(axis=1), True]
    return line[turns | (np.arange(len(line)) % stride == 0)]


def _points(entry: NamedResult, frames: list[Frame]) -> list[dict[str, Any]]:
    points = {k: frame.point for k, frame in enumerate(frames) if frame.point}
    if isinstance(entry.result, Trajectory) and "END" in entry.result:
        points = {len(frames) - 1: entry.result["END"]}
    aliases = paper_names(list(points.values())) if entry.result.kind == "equilibria" else {}
    return [
        {
            "frame": k,
            "label": point.label,
            "alias": aliases.get(point.label, ""),
            "type": point.type,
            "typeName": TYPE_NAMES.get(point.type, point.type),
            "unstable": point.unstable,
            "changesStability": point.changes_stability,
            "multiplicity": point.multiplicity,
            "frequency": point.frequency or None,
            "remark": _remark(point),
            "foundBy": point.found_by if point.type in BIFURCATIONS else "",
            "commands": commands_from(point, entry.folder),
        }
        for k, point in points.items()
    ]


def _remark(point: Point) -> str:
    coefficients = [f"{name}={value:.4g}" for name, value in point.coefficients.items()]
    return " ".join([*coefficients, point.criticality or point.note]).strip()


def _table(result: Branch | Trajectory, share: float) -> dict[str, Any]:
    columns = [*result.parameters.items(), *((f"norm_{name}", values) for name, values in result.norms.items())]
    if isinstance(result, Trajectory):
        columns.insert(0, ("time", result.times))
    else:
        columns += [("period", result.periods)] if result.periods is not None else []
        columns += [("unstable", result.unstable), ("certain", result.certain.astype(int))]
    stride = -(-len(columns[0][1]) // int(_MOST_ROWS * share**0.5))
    rows = zip(*([name, *values[::stride].tolist()] for name, values in columns), strict=True)
    return {"text": csv_text(rows), "stride": stride}
