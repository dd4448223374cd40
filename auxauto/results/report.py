"""What the report of a branch says."""

from collections import Counter

import numpy as np

from auxauto._base.text import Report, aligned, counted
from auxauto.results.labels import paper_names
from auxauto.results.point import BIFURCATIONS, TYPE_NAMES, Point, cycle_of
from auxauto.results.storage.file_names import ORBIT_KINDS
from auxauto.results.stored import Stored

KIND_NAMES = {
    "equilibria": "Branch",
    "fold": "Fold curve",
    "hopf": "Hopf curve",
    "branch_point": "Branch-point curve",
    "orbits": "Periodic orbits",
    "fold_of_cycles": "Curve of folds of cycles",
    "period_doubling": "Curve of period doublings",
    "torus": "Curve of torus bifurcations",
    "homoclinic": "Homoclinic curve",
}
_ALWAYS_LISTED = 20


def branch_report(result: Stored, everything: bool = False) -> Report:
    rows = _orbit_table(result) if result.kind in ORBIT_KINDS else table(result, everything)
    return Report(headline(result), rows, remarks(result, everything))


def headline(result: Stored) -> str:
    model, tissue, summary = result.system.model, result.system.tissue, result.summary
    what = f"{KIND_NAMES[result.kind]} of {model.name} on {tissue.name}"
    return f"{what}, in {' and '.join(result.free)}: {summary['steps']} steps by {summary['engine']}"


def table(result: Stored, everything: bool = False) -> list[list[str]]:
    """Tabulate the points. Unless told otherwise, a long list leaves out crossings of pairs between unstable states."""
    first, names = next(iter(result.system.model.variables)), paper_names(result.points)
    rows = [["point", *result.free, f"norm_{first}", "unstable", "frequency", "normal form", "found by"]]
    for point in _listed(result, everything):
        label = f"{point.label} ({names[point.label]})" if point.label in names else point.label
        coefficients = [f"{name}={value:.4g}" for name, value in point.coefficients.items()]
        rows.append(
            [
                label + (f" x{point.multiplicity}" if point.multiplicity > 1 else ""),
                *(f"{point.parameters[name]:#.8g}" for name in result.free),
                f"{(point.state[first] ** 2).sum() ** 0.5:#.6g}",
                _counts(point),
                ", ".join(f"{frequency:#.6g}" for frequency in point.frequencies),
                " ".join([*coefficients, point.criticality or ""]).strip(),
                point.found_by if point.type in BIFURCATIONS else "",
            ]
        )
    return [list(row) for row in zip(*(column for column in zip(*rows, strict=True) if any(column[1:])), strict=True)]


def remarks(result: Stored, everything: bool = False) -> list[str]:
    crossings = [point for point in result.points if point.type in BIFURCATIONS]
    counts = Counter(point.type for point in crossings)
    found = ", ".join(_counted(count, TYPE_NAMES[type]) for type, count in counts.items())
    unaided = sum(point.found_by != "certify" for point in crossings)
    lines = [f"Found {found}." if found else "Found no bifurcation."]
    if 0 < unaided < len(crossings):
        lines[0] += f" The engine reported {unaided} of these {len(crossings)}; certification added the rest."
    if hidden := len(result.points) - len(_listed(result, everything)):
        name = TYPE_NAMES["HH" if result.kind == "hopf" else "HB"]
        lines.append(f"Not listed above: {hidden} {name}(s) at which the state is already unstable.")
    if result.kind in ORBIT_KINDS:
        lines += _notes_on(crossings)
    lines += [*unresolved_remarks(result), *_other_branches(result)]
    return [*lines, *result.summary.get("warnings", []), result.summary["stop_message"]]


def unresolved_remarks(result: Stored) -> list[str]:
    parameter, lines = result.summary["settings"]["param"], []
    for entry in (entry for entry in result.summary["points"] if entry["type"] == "UR"):
        first, last = entry["parameters"][parameter], result.table[entry["last_step"], len(result.free) - 1]
        lines.append(
            f"{entry['label']} is unresolved, at most from {parameter}={first:.8g} to {last:.8g}. {entry['note']}"
        )
    return lines


def _other_branches(result: Stored) -> list[str]:
    if not (diagram := result.summary.get("whole_diagram")):
        return []
    count, known = len(diagram["branches"]), diagram["known"]
    found = f"{count} more branch{'es' * (count != 1)}{':' if count else '.'}"
    lines = [f"Switching to a depth of {diagram['depth']} gave {found}"]
    rows = [
        [
            entry["name"],
            counted(entry["steps"], "step"),
            entry["stop_reason"].replace("_", " "),
            ", ".join(f"{n} {type}" for type, n in Counter(entry["types"]).items()),
        ]
        for entry in diagram["branches"]
    ]
    skipped = f"Left out {known} that the diagram has already, or has a symmetric copy of."
    return [*lines, *aligned(rows), *[skipped] * bool(known), *diagram["notes"]]


def _orbit_table(result: Stored) -> list[list[str]]:
    first, is_homoclinic = next(iter(result.system.model.variables)), result.kind == "homoclinic"
    last = ["saddle quantity"] if is_homoclinic else ["multiplier nearest the circle", "error"]
    rows = [["point", *result.free, "period", f"amplitude_{first}", "unstable", *last]]
    for point in result.points:
        rows.append(
            [
                point.label + (f" x{point.multiplicity}" if point.multiplicity > 1 else ""),
                *(f"{point.parameters[name]:#.8g}" for name in result.free),
                f"{point.period:#.7g}",
                f"{point.amplitudes[first]:#.5g}",
                _counts(point),
                *([f"{point.coefficients.get('saddle_quantity', 0):.4g}"] if is_homoclinic else _nearest(point)),
            ]
        )
    return rows


def _nearest(point: Point) -> list[str]:
    """Give the multiplier nearest the unit circle, and its error."""
    others, error = point.multipliers[1:], f"{point.multiplier_error:.0e}" if point.multiplier_error else ""
    if not len(others):
        return [f"below about {cycle_of(point).multiplier_bound:.1g}", error]
    nearest = others[np.argmin(abs(abs(others) - 1))]
    return [f"{nearest.real:.5g}" + (f" +- {abs(nearest.imag):.5g}i" if nearest.imag else ""), error]


def _notes_on(points: list[Point]) -> list[str]:
    notes = dict.fromkeys(point.note for point in points if point.note)
    return [f"{', '.join(point.label for point in points if point.note == note)}: {note}" for note in notes]


def _counts(point: Point) -> str:
    return "{} -> {}".format(*point.unstable) if point.type not in ("EP", "UZ") else str(point.unstable[0])


def _counted(count: int, name: str) -> str:
    noun, of, rest = name.partition(" of ")
    return counted(count, noun) + of + rest


def _listed(result: Stored, everything: bool) -> list[Point]:
    everything = everything or len(result.points) <= _ALWAYS_LISTED
    return [point for point in result.points if everything or point.type not in ("HB", "HH") or point.changes_stability]
