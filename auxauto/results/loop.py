"""A hysteresis loop: the stretches that a tissue follows, and the jumps between them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from auxauto._base.text import Report, counted
from auxauto.results.branch import BranchData
from auxauto.results.point import Point
from auxauto.results.report import unresolved_remarks
from auxauto.results.schema import JumpEntry, OscillationEntry
from auxauto.results.tables import Columns, columns_of

DIRECTIONS = ("there", "back")
STRETCH, WAY_BACK, PERIOD = 1, 2, 3
"""These columns of a loop's table follow its parameter. The period is 0 at rest, and NaN in an irregular motion."""
_ENDS = {
    "HB": "it shrinks into a Hopf point",
    "LP": "it runs into a fold",
    "range": "the range ends",
    "unfinished": "the run stopped",
    "": "the tissue comes to rest",
}


@dataclass(frozen=True, eq=False)
class Jump:
    """A jump takes the tissue from the end of a stable stretch to whatever it does next.

    Attributes:
        direction: The parameter is on its way "there" or "back".
        type: The stretch ends at a fold ("LP"), a branch point ("BP"), a Hopf point ("HB") or an unresolved point.
        point: That end is this point, from which every verb can start.
        parameters: All parameters of the model have these values there.
        peaks: The pattern has so many peaks before the jump, and after it.
        motion: After the jump the tissue is "steady", "periodic" or "irregular".
        landing: The first state after the jump is this point. While the tissue moves, it is one moment of the motion.
        depends_on_push: If true, different small disturbances lead to different states, and one has been followed.
        note: The note says what else is particular to the jump.

    Example:
        >>> model = ax.Model("switch", {"p": 0}, {"x": {"production": "p + 3*x - x^3", "initial": -2}})
        >>> jump = ax.hysteresis(ax.System(model, ax.Tissue.line(1)), "p", (-3, 3)).jumps[0]
        >>> jump.point.state["x"].round(3), jump.landing.state["x"].round(3)
        (array([-1.]), array([2.]))
    """

    direction: str
    type: str
    point: Point
    parameters: Mapping[str, float]
    peaks: tuple[int, int]
    motion: str
    landing: Point
    depends_on_push: bool
    note: str


@dataclass(frozen=True, eq=False)
class Stretch:
    """A stretch is the part of a loop between two jumps, in one direction.

    Attributes:
        direction: The parameter is on its way "there" or "back".
        steps: These steps of the loop belong to the stretch.
        values: The parameter goes from the first of these values to the second.
        motion: The tissue is "steady", "periodic" or "irregular" on it.
        periods: A motion that repeats has one period for each value of the parameter at which it was sampled.

    Example:
        >>> loop = ax.hysteresis(ax.System(ax.models.smith(), ax.Tissue.line(3)), "T", (0, 1))
        >>> [(stretch.direction, stretch.values) for stretch in loop.stretches]
        [('there', (0.0, 1.0)), ('back', (1.0, 0.0))]
    """

    direction: str
    steps: range
    values: tuple[float, float]
    motion: str
    periods: tuple[float, ...]


class LoopData(BranchData):
    """This is all of a `Hysteresis` but saving it, which needs the views."""

    @property
    def jumps(self) -> tuple[Jump, ...]:
        """The jumps stand in the order in which they happen."""
        landings = {point.step: point for point in self.points if point.type == "ST"}
        return tuple(
            Jump(
                direction=entry["direction"],
                type=entry["type"],
                point=self[entry["point"]],
                parameters=self[entry["point"]].parameters,
                peaks=(entry["peaks"][0], entry["peaks"][1]),
                motion=entry["motion"],
                landing=landings.get(entry["step"]) or self.at_step(entry["step"]),
                depends_on_push=entry["depends_on_push"],
                note=entry["note"],
            )
            for entry in self._summary["jumps"]
        )

    @property
    def stretches(self) -> tuple[Stretch, ...]:
        """The stretches stand in the order in which they are followed, and hold all the steps between them."""
        table, moving = self._stored.table, {entry["step"]: entry for entry in self._summary["oscillations"]}
        firsts, found = np.flatnonzero(np.diff(table[:, STRETCH], prepend=0)).tolist(), []
        for first, end in zip(firsts, [*firsts[1:], len(table)], strict=True):
            entry = moving.get(first)
            low, high = entry["range"] if entry else table[[first, end - 1], 0].tolist()
            motion, periods = (entry["motion"], tuple(entry["periods"])) if entry else ("steady", ())
            found.append(
                Stretch(DIRECTIONS[int(table[first, WAY_BACK])], range(first, end), (low, high), motion, periods)
            )
        return tuple(found)

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        return {**super()._tables(), "jumps": self._jump_columns}

    def _jump_columns(self) -> Columns:
        header = ["direction", "label", "type", self.parameter, "peaks_before", "peaks_after", "motion", "landing"]
        rows = [
            [
                *(jump.direction, jump.point.label, jump.type, jump.parameters[self.parameter], *jump.peaks),
                *(jump.motion, jump.landing.label, jump.depends_on_push, jump.note),
            ]
            for jump in self.jumps
        ]
        return columns_of([*header, "depends_on_push", "note"], rows)

    def _report(self, everything: bool = False) -> Report:
        summary, system, jumps = self._summary, self.system, self._summary["jumps"]
        headline = f"Hysteresis of {system.model.name} on {system.tissue.name}, in {self.parameter}"
        rows = [["jump", "way", "at", self.parameter, "peaks", "lands on", "note"]]
        for number, (jump, entry) in enumerate(zip(self.jumps, jumps, strict=True), 1):
            place, peaks = f"{jump.parameters[self.parameter]:#.8g}", "{} -> {}".format(*jump.peaks)
            rows.append([str(number), jump.direction, jump.point.label, place, peaks, _landing(jump, entry), jump.note])
        rows = [row[: None if any(jump["note"] for jump in jumps) else -1] for row in rows]
        ways = DIRECTIONS[: 1 if summary["settings"]["one_way"] else 2]
        there, *back = (sum(jump["direction"] == way for jump in jumps) for way in ways)
        remarks = [f"Found {counted(there, 'jump')}" + "".join(f" there and {count} back" for count in back) + "."]
        remarks += [_in_words(entry, self.parameter) for entry in summary["oscillations"]]
        remarks += [*unresolved_remarks(self._stored), *summary.get("warnings", []), self.stop_message]
        return Report(f"{headline}: {self.steps} steps by {self.engine}", rows * bool(jumps), remarks)


def _landing(jump: Jump, entry: JumpEntry) -> str:
    if jump.motion == "steady":
        return jump.landing.label
    return (f"period {entry['period']:.5g}" if entry["period"] else "irregular motion") + f" at {entry['lands_at']:.6g}"


def _in_words(entry: OscillationEntry, parameter: str) -> str:
    first, last = entry["range"]
    periods = dict.fromkeys(f"{extreme(entry['periods']):.5g}" for extreme in (min, max) if entry["periods"])
    motion = "periodic" if entry["motion"] == "periodic" else "partly irregular" if periods else "irregular"
    within = f" (to within {_rounded_up(entry['uncertainty']):.1g})" if entry["uncertainty"] else ""
    sentences = [
        f"On the way {entry['direction']}, the motion is {motion} from {parameter}={first:.8g} to {last:.8g}{within}, "
        f"where {_ENDS[entry['end']]}.",
        f"Its period is {' to '.join(periods)}." * bool(periods),
        f"In which state it then rests can depend on how fast {parameter} changes." * (not entry["end"]),
        "Irregular motion can be a long transient, so a slower change may end it sooner."
        * (not entry["end"] and entry["motion"] != "periodic"),
    ]
    return " ".join(filter(None, sentences))


def _rounded_up(bound: float) -> float:
    digit = 10.0 ** math.floor(math.log10(bound))
    return math.ceil(bound / digit - 1e-9) * digit
