"""What a figure says that it shows."""

from collections.abc import Sequence

from auxauto.results.branch import BranchData
from auxauto.results.census import CensusData
from auxauto.results.point import TYPE_NAMES, Point, home_of
from auxauto.results.result import summary_of
from auxauto.results.trajectory import TrajectoryData


def title_of(results: Sequence[BranchData | TrajectoryData | CensusData]) -> str:
    first, system = results[0], results[0].system
    changed = [
        f"{name} = {value:.6g}"
        for name, value in system.parameters.items()
        if name not in getattr(first, "parameters", ())
        and value != system.model.parameters.get(name)
        and all(other.system.parameters.get(name) == value for other in results)
    ]
    names = dict.fromkeys(f"{other.system.model.name} on {other.system.tissue.name}" for other in results)
    title = ", ".join([*list(names)[:2], *changed[:4]])
    if isinstance(first, TrajectoryData) and first.motion:
        title += f": {_motion(first)}"
    title = (len(results) == 1 and summary_of(first)["title"]) or title
    short = [other.stop_reason.replace("_", " ") for other in results if not other.complete]
    return f"{title} (incomplete: {short[0]})" if short else title


def point_title(point: Point) -> str:
    place = "".join(f", {name} = {point.parameters[name]:.7g}" for name in home_of(point).free)
    kind = "" if point.type in ("EP", "UZ") else f" ({TYPE_NAMES.get(point.type, point.type)})"
    period = f", period {point.period:.6g}" if point.period else ""
    return f"{point.system.model.name} on {point.system.tissue.name}: {point.label}{kind}{place}{period}"


def _motion(run: TrajectoryData) -> str:
    if run.period is not None:
        return f"period {run.period:.5g}" if run.settled else f"nearly periodic, about {run.period:.3g}"
    if run.motion == "steady":
        return "ends steady but unstable" if run["END"].unstable[0] else "ends steady"
    return "neither steady nor periodic"
