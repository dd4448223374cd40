"""Packs results into the data of a page: one JSON document, and the arrays that it points into."""

import base64
import json
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from auxauto._base.text import csv_text
from auxauto.api.results import Branch, Census, Trajectory
from auxauto.continuation.progress import Status
from auxauto.explorer.arrays import Arrays
from auxauto.explorer.commands import commands_from
from auxauto.explorer.diagram_lines import packed_diagrams
from auxauto.explorer.frame_selection import Frame, frames_of, is_moving, spectrum_of
from auxauto.explorer.gathering import NamedResult
from auxauto.explorer.quantities import BYTES_FOR_STATES, packed_quantities
from auxauto.explorer.tissue_shapes import PackedTissue, Tissues
from auxauto.measures.heights import MEASURES, Height
from auxauto.measures.polarity import flux_of, pin_of
from auxauto.results.branch import BranchData
from auxauto.results.census import NUMBER, as_branch, peak_variable
from auxauto.results.census_tables import census_tables
from auxauto.results.labels import paper_names
from auxauto.results.point import BIFURCATIONS, TYPE_NAMES, Point
from auxauto.results.result import report_of, summary_of
from auxauto.results.storage.file_names import ORBIT_KINDS
from auxauto.views.diagrams.paths import stretch_numbers

# A spectrum costs about as much as a step of continuation, so large systems get fewer frames.
_UNKNOWNS_IN_SPECTRA = 1_500_000
_MOST_FRAMES, _FEWEST_FRAMES = 1_500, 12
_MOST_ROWS = 20_000


def packed(entries: list[NamedResult], title: str, measure: str | None, show: Status) -> tuple[str, str]:
    """Return the document and the arrays, compressed and in base64, so that no user's text can end their elements."""
    arrays, results = Arrays(), []
    tissues = Tissues(arrays)
    first = next(
        (entry.result for entry in entries if len(getattr(entry.result, "parameters", ())) < 2), entries[0].result
    )
    chosen = Height.chosen(first.system, None, measure)
    wanted = f"cell:{first.system.tissue.labels[chosen.cell]}" if chosen.measure == "cell" else chosen.measure
    measures = list(dict.fromkeys([wanted, *MEASURES]))
    for done, entry in enumerate(entries):
        size = entry.result.system.size
        room = BYTES_FOR_STATES / 2 if isinstance(entry.result, Trajectory) else _UNKNOWNS_IN_SPECTRA
        most = int(np.clip(room / (size * len(entries)), _FEWEST_FRAMES, max(_MOST_FRAMES / len(entries) ** 0.5, 50)))
        frames = frames_of(_shown(entry), most)
        show(done / len(entries), f"{entry.name}: {len(frames):,} states.")
        system = entry.result.system
        tissue = tissues.add(system.tissue, "wall" in system.model.quantities.values())
        results.append(_result(entry, frames, measures, tissue, arrays, 1 / len(entries)))
    document = json.dumps(
        {"title": title, "measures": measures, "tissues": tissues.described, "results": results}, allow_nan=False
    )
    text, numbers = (base64.b64encode(zlib.compress(part)).decode() for part in (document.encode(), arrays.data))
    return text, numbers


def _result(
    entry: NamedResult, frames: list[Frame], measures: list[str], tissue: PackedTissue, arrays: Arrays, share: float
) -> dict[str, Any]:
    result, system = _shown(entry), entry.result.system
    variables, free = list(system.model.variables), list(result.parameters)
    axes = free or ["time"]
    spectra = [spectrum_of(result, frame) for frame in frames]
    values = np.concatenate([values for values, _ in spectra])
    return {
        "name": entry.name,
        "kind": result.kind,
        "headline": report_of(entry.result).headline,
        "outcome": result.stop_message,
        "complete": result.complete,
        "axes": axes,
        "variables": variables,
        "fixed": {name: value for name, value in system.parameters.items() if name not in free},
        "steps": summary_of(result)["steps"],
        "diagrams": packed_diagrams(result, frames, measures, arrays, share),
        "places": {name: [frame.place[name] for frame in frames] for name in frames[0].place},
        "frameSteps": [frame.step for frame in frames],
        "unstable": [frame.unstable for frame in frames],
        "moving": [k for k, frame in enumerate(frames) if is_moving(result, frame)],
        "census": _census(entry.result) if isinstance(entry.result, Census) else None,
        "periods": _periods(result, frames),
        "tissue": tissue.number,
        "quantities": packed_quantities(system, frames, tissue.directions, arrays, share),
        "pin": pin_of(system.model),
        "flux": flux_of(system.model),
        "spectra": {
            "ends": np.cumsum([len(values) for values, _ in spectra]).tolist(),
            "values": arrays.add(values.astype(complex).view(float), "f4"),
            "notes": [note for _, note in spectra],
            "areMultipliers": result.kind in ORBIT_KINDS,
        },
        "points": _points(entry, frames),
        "table": _table(result, share),
    }


def _shown(entry: NamedResult) -> BranchData | Trajectory:
    return as_branch(entry.result) if isinstance(entry.result, Census) else entry.result


def _census(census: Census) -> dict[str, Any]:
    tables = {Path(name).stem: rows for name, rows in census_tables(summary_of(census), census.system).items()}
    return {
        "remarks": report_of(census, everything=True).remarks[:-1],
        "variable": peak_variable(census),
        "probability": census.peak_probability.tolist(),
        "counts": [[count, *share] for count, _, *share in tables["peak_counts"][1:]],
        "spacings": [[spacing, share] for spacing, _, share in tables["spacings"][1:]],
        "tables": {name: csv_text(rows) for name, rows in tables.items()},
    }


def _facts(result: Branch | Census | Trajectory) -> dict[str, dict[str, Any]]:
    """Give the patterns of a census, and the points at which a loop jumps, further columns in the table."""
    summary = summary_of(result)
    facts: dict[str, dict[str, Any]] = {
        jump["point"]: {
            "jump": f"{number}, {jump['direction']}",
            "peaks": "{} to {}".format(*jump["peaks"]),
            "lands": f"{jump['motion']}. {jump['note']}".strip(". "),
        }
        for number, jump in enumerate(summary.get("jumps", ()), 1)
    }
    for entry in summary["points"] if isinstance(result, Census) else ():
        ends = dict(zip(("stable from", "stable to"), entry.get("stable_range", ()), strict=False))
        facts[entry["label"]] = {
            "reached": entry["reached"],
            "copies": min(entry["copies"], 1e300),
            "peaks": len(entry["peaks"]),
            **ends,
        }
    return facts


def _periods(result: BranchData | Trajectory, frames: list[Frame]) -> list[float] | None:
    if not isinstance(result, BranchData) or result.periods is None:
        return None
    return [float(frame.point.period or 0) if frame.point else float(result.periods[frame.step]) for frame in frames]


def _points(entry: NamedResult, frames: list[Frame]) -> list[dict[str, Any]]:
    points = {k: frame.point for k, frame in enumerate(frames) if frame.point}
    if isinstance(entry.result, Trajectory) and "END" in entry.result:
        points = {len(frames) - 1: entry.result["END"]}
    facts = _facts(entry.result)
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
            "facts": facts.get(point.label, {}),
            "foundBy": point.found_by if point.type in BIFURCATIONS else "",
            "commands": commands_from(point, entry.folder),
        }
        for k, point in points.items()
    ]


def _remark(point: Point) -> str:
    coefficients = [f"{name}={value:.4g}" for name, value in point.coefficients.items()]
    return " ".join([*coefficients, point.criticality or point.note]).strip()


def _table(result: BranchData | Trajectory, share: float) -> dict[str, Any]:
    columns = [*result.parameters.items(), *((f"norm_{name}", values) for name, values in result.norms.items())]
    if isinstance(result, Trajectory):
        columns.insert(0, ("time", result.times))
    else:
        columns += [("period", result.periods)] if result.periods is not None else []
        if result.kind in ("hysteresis", "patterns") and NUMBER not in result.parameters:
            columns.append(
                ("stretch" if result.kind == "hysteresis" else "pattern", stretch_numbers(result).astype(int))
            )
        columns += [("unstable", result.unstable), ("certain", result.certain.astype(int))]
    stride = -(-len(columns[0][1]) // int(_MOST_ROWS * share**0.5))
    rows = zip(*([name, *values[::stride].tolist()] for name, values in columns), strict=True)
    return {"text": csv_text(rows), "stride": stride}
