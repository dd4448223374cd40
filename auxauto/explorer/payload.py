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
from auxauto.explorer.commands import commands_from
from auxauto.explorer.frame_selection import Frame, frames_of, spectrum_of
from auxauto.explorer.gathering import NamedResult
from auxauto.results.labels import paper_names
from auxauto.results.point import BIFURCATIONS, TYPE_NAMES, Point
from auxauto.results.result import report_of, summary_of
from auxauto.tissue import Tissue
from auxauto.views.cells.patterns import is_drawn_as_profile
from auxauto.views.cells.projection import project
from auxauto.views.diagrams.diagram import Diagram, curve_path, split_path, trajectory_path

# With the plotting library and base64, this keeps a page under 20 MB.
_BYTES_FOR_STATES = 8_000_000
# A spectrum costs about as much as a step of continuation, so large systems get fewer frames.
_UNKNOWNS_IN_SPECTRA = 1_500_000
_MOST_FRAMES, _FEWEST_FRAMES = 1_500, 12
_MOST_VERTICES = 20_000
_MOST_ROWS = 20_000
_LEVELS = 2**16 - 1


class _Arrays:
    def __init__(self) -> None:
        self.data = bytearray()

    def add(self, values: Any, dtype: str) -> dict[str, Any]:
        self.data += bytes(-len(self.data) % 8)
        place = {"type": dtype, "at": len(self.data), "length": int(np.size(values))}
        with np.errstate(over="ignore"):
            self.data += np.ascontiguousarray(values, dtype=f"<{dtype}").tobytes()
        return place


def packed(entries: list[NamedResult], title: str, announce: Callable[[str], None] | None) -> tuple[str, str]:
    """Return the document and the arrays, compressed and in base64, so that no user's text can end their elements."""
    arrays, tissues, results = _Arrays(), [], []
    for entry in entries:
        size = entry.result.system.size
        room = _BYTES_FOR_STATES / 2 if isinstance(entry.result, Trajectory) else _UNKNOWNS_IN_SPECTRA
        most = int(np.clip(room / (size * len(entries)), _FEWEST_FRAMES, max(_MOST_FRAMES / len(entries) ** 0.5, 50)))
        frames = frames_of(entry.result, most)
        if announce:
            announce(f"{entry.name}: {len(frames):,} states.")
        tissue = _tissue(entry.result.system.tissue)
        if tissue not in tissues:
            tissues.append(tissue)
        described = _result(entry, frames, arrays, 1 / len(entries))
        results.append(described | {"tissue": tissues.index(tissue)})
    document = json.dumps({"title": title, "tissues": tissues, "results": results}, allow_nan=False)
    text, numbers = (base64.b64encode(zlib.compress(part)).decode() for part in (document.encode(), arrays.data))
    return text, numbers


def _tissue(tissue: Tissue) -> dict[str, Any]:
    """Describe a tissue, with its outlines in whole numbers up to 10,000, and y downwards as on a screen."""
    described: dict[str, Any] = {"labels": tissue.labels.tolist(), "outlines": None}
    if tissue.cells > 1 and not is_drawn_as_profile(tissue):
        seen = project(tissue)
        corners = np.vstack(seen.outlines) * (1, -1)
        low, extent = corners.min(axis=0), np.ptp(corners, axis=0)
        scale = 1e4 / (extent.max() or 1.0)
        described |= {
            "outlines": [((o * (1, -1) - low) * scale).round().astype(int).ravel().tolist() for o in seen.outlines],
            "extent": (extent * scale).round().clip(1).tolist(),
            "largestFirst": np.argsort(-seen.areas, kind="stable").tolist(),
            "overlaps": seen.overlaps,
        }
    return described


def _result(entry: NamedResult, frames: list[Frame], arrays: _Arrays, share: float) -> dict[str, Any]:
    result, system = entry.result, entry.result.system
    variables, free = list(system.model.variables), list(result.parameters)
    axes = free or ["time"]
    spectra = [spectrum_of(result, frame) for frame in frames]
    values = np.concatenate([values for values, _ in spectra])
    is_roomy = 4 * len(frames) * system.size <= share * _BYTES_FOR_STATES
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
        "states": [_states(np.array([frame.state[name] for frame in frames]), arrays, is_roomy) for name in variables],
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


def _states(states: Floats, arrays: _Arrays, is_roomy: bool) -> dict[str, Any]:
    """Scale one variable in each frame between its own least and greatest value, so that slight patterns survive."""
    low, spread = states.min(axis=1, keepdims=True), np.ptp(states, axis=1, keepdims=True)
    fractions = (states - low) / np.where(spread > 0, spread, 1)
    return {
        "low": arrays.add(low, "f8"),
        "unit": arrays.add(spread if is_roomy else spread / _LEVELS, "f8"),
        "levels": arrays.add(fractions, "f4") if is_roomy else arrays.add((fractions * _LEVELS).round(), "u2"),
        "width": states.shape[1],
    }


def _lines(result: Branch | Trajectory, variable: str, arrays: _Arrays, share: float) -> dict[str, Any]:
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
