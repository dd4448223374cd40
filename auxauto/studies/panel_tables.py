"""The form of a run file's figure: [figure] and its [panel.NAME] tables."""

import math
from typing import Annotated, Any

import numpy as np

from auxauto._base.documents import ONE_OR_MORE, Number, Section
from auxauto.errors import InputError, unknown

_COMMON = {"draw", "title", "x", "y"}
_OF_A_RESULT = {"of", "where", "variable"}
_OF_A_STATE = _OF_A_RESULT | {"point", "stable"}
KEYS = {
    "diagram": _OF_A_RESULT | {"measure", "label", "per_contact", "predicted"},
    "periods": {"of", "where", "label"},
    "peak_map": {"of", "where"},
    "peak_counts": {"of", "where"},
    "spacings": {"of", "where"},
    "ranges": _OF_A_RESULT | {"measure"},
    "pattern": _OF_A_STATE | {"walls", "arrows"},
    "spectrum": _OF_A_STATE - {"variable"},
    "eigenvalues": _OF_A_STATE - {"variable"},
    "multipliers": _OF_A_STATE - {"variable"},
    "eigenfunction": _OF_A_STATE | {"mode"},
    "spacetime": _OF_A_RESULT | {"point"},
    "series": _OF_A_RESULT | {"point", "cells"},
    "xi": {"of", "where"},
    "prediction": _OF_A_RESULT | {"vary"},
    "dispersion": {"of", "where"},
    "statistics": {"of", "where", "point", "show", "against", "by", "at_most", "per_contact"},
}
"""Each kind of panel has these keys beside the common ones."""
_EMPTY = "."
_LARGEST_INCHES = 60


class Panel(Section):
    draw: str
    title: str | None = None
    x: tuple[Number, Number] | None = None
    y: tuple[Number, Number] | None = None
    of: Annotated[list[str], ONE_OR_MORE] = []
    where: dict[str, Any] = {}
    variable: str | None = None
    measure: str | None = None
    walls: str | None = None
    arrows: str | None = None
    point: str | None = None
    stable: int | None = None
    label: Annotated[list[str], ONE_OR_MORE] | None = None
    mode: int | None = None
    cells: Annotated[list[int | str], ONE_OR_MORE] | None = None
    per_contact: bool = False
    predicted: int | None = None
    vary: dict[str, Any] = {}
    show: Annotated[list[str], ONE_OR_MORE] = []
    against: str | None = None
    by: str | None = None
    at_most: Number | None = None

    def check(self, steps: list[str], is_sweep: bool) -> None:
        if self.draw not in KEYS:
            raise InputError(unknown("kind of panel", self.draw, KEYS))
        keys = KEYS[self.draw]
        if unused := sorted(self.model_fields_set - keys - _COMMON):
            raise InputError(f"A {self.draw} has no key {unused[0]!r}. It takes: {', '.join(sorted(keys | _COMMON))}.")
        for name in self.of:
            if name not in steps:
                raise InputError(unknown("step", name, steps))
        if self.draw not in ("xi", "prediction", "dispersion") and not steps:
            raise InputError(f"A {self.draw} shows a result, but the file computes none.")
        if "stable" in keys and (self.point is None) == (not self.stable):
            raise InputError(
                "Say which state: either a 'point' such as LP2, or 'stable' = N for the N-th stable stretch."
            )
        if (self.where or self.draw == "statistics") and not is_sweep:
            raise InputError("It chooses among the cases of a table [vary], which is missing.")
        if self.draw == "statistics" and not (self.point and self.show and self.against):
            raise InputError("Statistics need a 'point', the columns to 'show', and the one to show them 'against'.")


class FigureTable(Section):
    layout: Annotated[list[str], ONE_OR_MORE] = []
    size: tuple[Number, Number] | None = None

    def grid(self, panels: list[str]) -> list[list[str]]:
        if self.layout:
            return [row.split() for row in self.layout]
        across = math.ceil(len(panels) ** 0.5)
        names = panels + [_EMPTY] * (-len(panels) % across)
        return [names[k : k + across] for k in range(0, len(names), across)]

    def check(self, panels: dict[str, Panel], steps: list[str], is_sweep: bool) -> None:
        for name, panel in panels.items():
            try:
                panel.check(steps, is_sweep)
            except InputError as error:
                raise InputError(f"In the panel {name!r}: {error}") from None
        if self.size and not 1 <= min(self.size) <= max(self.size) <= _LARGEST_INCHES:
            raise InputError(f"The figure's size is in inches, from 1 to {_LARGEST_INCHES}.")
        if not self.layout:
            return
        rows = self.grid(list(panels))
        if len(set(map(len, rows))) > 1:
            raise InputError(f"Each row of the layout needs equally many names. Write {_EMPTY} for a gap.")
        for name in {name for row in rows for name in row} - {_EMPTY} - set(panels):
            raise InputError(unknown("panel", name, panels, "in the layout"))
        for name in panels:
            places = np.argwhere(np.array(rows) == name)
            if not len(places):
                raise InputError(f"The panel {name!r} is missing from the layout.")
            if len(places) != np.prod(np.ptp(places, axis=0) + 1):
                raise InputError(f"The panel {name!r} must fill one rectangle of the layout.")
