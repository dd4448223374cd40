"""What `auxauto tissue` prints."""

from typing import Any

from auxauto._base.arrays import Floats
from auxauto._base.text import counted
from auxauto.errors import AuxautoError
from auxauto.system import System
from auxauto.system.notes import notes_on
from auxauto.theory.dispersion.onset import suggest_range

_MEASURES = {0: "assumed", 1: "lengths", 2: "areas", 3: "volumes"}


def tissue_document(system: System) -> dict[str, Any]:
    document = system.tissue.summary()
    document["notes"] = [*document["notes"], *notes_on(system, system.parameters)]
    if system.fields:
        document["fields"] = {name: _field_summary(values) for name, values in system.fields.items()}
    try:
        found = suggest_range(system)
    except AuxautoError as error:
        found, document["notes"] = None, [*document["notes"], str(error)]
    suggested = found and {"model": system.model.name, "onset": found.onset, "range": [0, found.end]}
    return document | {"suggested_T": suggested}


def tissue_text(system: System, document: dict[str, Any]) -> str:
    counts = (counted(document[f"{noun}s"], noun) for noun in ("cell", "pair", "component"))
    lines = [f"{document['name']}: {', '.join(counts)}", ""]
    keys = ("min", "median", "mean", "max", "sd")
    lines.append(" " * 12 + "".join(f"{key:>11}" for key in keys))
    for name, power in zip(("sizes", "contacts", "neighbours"), (*system.tissue.powers, None), strict=True):
        if document[name]:
            values = "".join(f"{document[name][key]:11.5g}" for key in keys)
            lines.append(f"{name:12}{values}" + ("" if power is None else f"   ({_MEASURES.get(power, 'unknown')})"))
    lines += ["", f"Boundary: {_walls(document['boundary'])}."]
    lines += [
        f"{title}: {_walls(document[key])}."
        for key, title in (("cut", "Of that, cut edges"), ("neumann", "Neumann walls"), ("ghost", "Ghost walls"))
        if document[key]["cells"]
    ]
    lines += [f"Field {name}: {_field(summary)}." for name, summary in document.get("fields", {}).items()]
    if document["pairs"] and "T" in system.parameters:
        lines.append(_advice(system, document["suggested_T"]))
    return "\n".join(lines)


def _field_summary(values: Floats) -> dict[str, float]:
    return {"min": float(values.min()), "max": float(values.max()), "nonzero": int((values != 0).sum())}


def _field(summary: dict[str, Any]) -> str:
    if summary["min"] == summary["max"]:
        return f"{summary['min']:g} in every cell"
    return f"from {summary['min']:g} to {summary['max']:g}, and not 0 in {counted(summary['nonzero'], 'cell')}"


def _walls(walls: dict[str, Any] | None) -> str:
    if walls is None:
        return "not known"
    return f"{counted(walls['cells'], 'cell')}, total contact {walls['contact']:.5g}" if walls["cells"] else "none"


def _advice(system: System, suggested: dict[str, Any] | None) -> str:
    changed = [
        f"{k}={v:g}" for k, v in system.parameters.items() if k != "T" and v != system.model.parameters.get(k, v)
    ]
    model = f"For {system.model.name}{' with ' + ', '.join(changed) if changed else ''}"
    if suggested is None:
        return f"{model}, there is no range of T to suggest: no onset of patterns was found at this scale."
    return (
        f"{model}, try --param T --range 0 {suggested['range'][1]:g}. "
        f"A regular tissue of this scale starts to form patterns at T = {suggested['onset']:g}."
    )
