"""The command that goes on from each point."""

import math
from itertools import islice

from auxauto._base.platforms import command_line
from auxauto.results.point import Point, home_of
from auxauto.system.run_totals import leaves_totals_alone


def commands_from(point: Point, folder: str | None) -> list[str]:
    """Suggest the commands that go on from a point. A result that has no folder yet is called DIR."""
    folder = "DIR" if folder is None else f"./{folder}" if folder.startswith("-") else folder
    home, system = home_of(point), point.system
    others = [name for name in system.parameters if name not in home.free]

    def command(verb: str, *options: object) -> str:
        start = ["--from", folder] if verb in ("continue", "simulate") else [folder]
        words = ["auxauto", verb, *start, "--point", point.label, *options, "--out", f"{verb}-{point.label}"]
        return command_line(f"{word:.10g}" if isinstance(word, float) else str(word) for word in words)

    def around(name: str) -> tuple[object, ...]:
        value = system.parameters[name]
        reach = 0.2 * abs(value) or 1.0
        digits = 2 - math.floor(math.log10(reach))
        return "--param", name, "--range", round(value - reach * bool(value), digits), round(value + reach, digits)

    if point.type == "UR" or not system.parameters:
        return []
    is_simple = point.multiplicity <= 1
    if len(home.free) == 2:
        found = [command("track", *around(home.free[1]))] * (is_simple and point.type != "BP")
        is_generic = point.type == "BT" and point.coefficients and all(point.coefficients.values())
        return found + [command("track", *around(home.free[1]), "--curve", "homoclinic")] * bool(is_generic)
    can_track = is_simple and point.type in ("LP", "HB", "LPC", "PD", "TR")
    suited = (name for name in others if can_track and leaves_totals_alone(system, name))
    tracked = [command("track", *around(name)) for name in islice(suited, 1)]
    if home.kind == "orbits":
        goes_on = is_simple and point.type != "LPC" and any(point.amplitudes.values())
        return [command("orbits")] * goes_on + tracked * (point.type in ("LPC", "PD", "TR"))
    if point.type == "BP":
        return [command("switch")]
    if point.type not in ("LP", "HB"):
        return [command("continue", *around(home.free[0] if home.free else "T" if "T" in others else others[0]))]
    found = tracked
    if point.type == "HB" and is_simple:
        found.append(command("orbits"))
    elif point.type == "HB":
        found.append(command("simulate", "--push", 0.01, "--until", float(f"{120 * math.pi / point.frequency:.2g}")))
    return found or [command("continue", *around(home.free[0]))]
