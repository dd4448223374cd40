"""The command that goes on from each point."""

import math
import shlex

from auxauto.engines.auto07p.collocation import MAX_UNKNOWNS
from auxauto.results.point import Point, home_of


def commands_from(point: Point, folder: str | None) -> list[str]:
    """Suggest the commands that go on from a point. A result that has no folder yet is called DIR."""
    folder = "DIR" if folder is None else f"./{folder}" if folder.startswith("-") else folder
    home, system = home_of(point), point.system
    others = [name for name in system.parameters if name not in home.free]

    def command(verb: str, *options: object) -> str:
        start = ["--from", folder] if verb in ("continue", "simulate") else [folder]
        words = ["auxauto", verb, *start, "--point", point.label, *options, "--out", f"{verb}-{point.label}"]
        return shlex.join(f"{word:.10g}" if isinstance(word, float) else str(word) for word in words)

    def around(name: str) -> tuple[object, ...]:
        value = system.parameters[name]
        reach = 0.2 * abs(value) or 1.0
        digits = 2 - math.floor(math.log10(reach))
        return "--param", name, "--range", round(value - reach * bool(value), digits), round(value + reach, digits)

    if point.type == "UR" or not system.parameters:
        return []
    if home.kind == "orbits":
        return [command("orbits")]
    if len(home.free) == 2:
        return [command("track", *around(home.free[1]))] * (point.multiplicity <= 1 and point.type != "BP")
    if point.type == "BP":
        return [command("switch")]
    if point.type not in ("LP", "HB"):
        return [command("continue", *around(home.free[0] if home.free else "T" if "T" in others else others[0]))]
    is_simple = point.multiplicity == 1
    found = [command("track", *around(name)) for name in others[:1] if is_simple]
    if point.type == "HB" and is_simple and system.size <= MAX_UNKNOWNS:
        found.append(command("orbits"))
    elif point.type == "HB":
        found.append(command("simulate", "--push", 0.01, "--until", float(f"{120 * math.pi / point.frequency:.2g}")))
    return found or [command("continue", *around(home.free[0]))]
