"""Writes a simulation into its folder as it goes."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.results.row_files import RowFiles
from auxauto.results.storage import file_names
from auxauto.system import System


def series_header(system: System, ramped: Sequence[str]) -> str:
    measures = [f"{measure}_{name}" for measure in ("norm", "total") for name in system.model.variables]
    return ",".join(["time", *ramped, *measures]) + "\n"


def series_rows(rows: Iterable[list[float]]) -> str:
    return "".join(",".join(map(repr, row)) + "\n" for row in rows)


class SeriesWriter:
    def __init__(self, folder: Path, system: System, header: dict[str, Any]) -> None:
        """`header` is the fixed part of the summary."""
        self._header, self._sizes = header, system.tissue.sizes
        self._files = RowFiles(folder, system, file_names.SERIES)
        self._extent = self._files.start_afresh(series_header(system, header["free"]))

    @property
    def samples(self) -> int:
        return self._extent.steps

    def add(self, leading: list[float], state: Floats) -> None:
        """`leading` is the time, and the value of a ramped parameter."""
        cells = state.reshape(len(self._sizes), -1)
        row = [*leading, *np.sqrt(np.einsum("ij,ij->j", cells, cells)).tolist(), *(self._sizes @ cells).tolist()]
        self._extent = self._files.with_step(self._extent, cells, series_rows([row]))

    def commit(self, outcome: dict[str, Any], vectors: Sequence[Floats] = ()) -> None:
        extent = self._extent
        for vector in vectors:
            extent = self._files.with_vector(extent, vector)
        self._files.commit(extent, {**self._header, "points": [], **outcome})

    def close(self) -> None:
        self._files.close()
