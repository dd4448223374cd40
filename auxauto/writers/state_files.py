"""Takes one state out of auxauto, under the user's own cell labels."""

import os
from collections.abc import Mapping
from pathlib import Path

from numpy.typing import ArrayLike

from auxauto._base.arrays import Array, Floats
from auxauto._base.files import named_by_user, new_file
from auxauto._base.text import csv_text
from auxauto.errors import InputError, unknown
from auxauto.results.point import Point, home_of
from auxauto.system.system import checked_values
from auxauto.tissue import Tissue
from auxauto.views.picture_files import PICTURES, save_picture
from auxauto.writers.state_vtk import legacy_text, vtu_text


def write_state(
    state: Point | Mapping[str, ArrayLike],
    path: str | os.PathLike[str],
    *,
    tissue: Tissue | None = None,
    variable: str | None = None,
    format: str | None = None,
    overwrite: bool = False,
) -> None:
    """Write a point's state, or any values on a tissue, as a table, a file for ParaView, or a picture.

    Args:
        state: A point; or names with a value for each cell, together with their `tissue`.
        path: The file to write. Its ending sets the format: .csv, .vtu, .vtk, .png, .pdf, .svg or .eps.
        tissue: The tissue that the values lie on. A point brings its own.
        variable: Write only this variable.
        format: With "heatmap", write a .csv file that MorphoGraphX loads. It holds `variable`, or else the first.
        overwrite: Replace a data file that is there. A picture is replaced in any case.

    Raises:
        InputError: The values do not fit the tissue, the format or the variable is unknown, or the file exists
            or cannot be written.

    Example:
        >>> ax.write_state({"a": [1, 4, 2]}, "state.csv", tissue=ax.Tissue.line(3))
        >>> np.loadtxt("state.csv", delimiter=",", skiprows=1, usecols=1)
        array([1., 4., 2.])
    """
    path = Path(path)
    kind = _format(path, format)
    if isinstance(state, Point) and tissue is None:
        place = "".join(f", {name} = {state.parameters[name]:.6g}" for name in home_of(state).free)
        tissue, values = state.system.tissue, _checked(state.state, state.system.tissue, variable)
        title = f"{state.label} of {state.system.model.name} on {tissue.name}{place}"
    elif isinstance(state, Mapping) and state and isinstance(tissue, Tissue):
        values, title = _checked(state, tissue, variable), tissue.name
    else:
        raise InputError(
            'write_state takes a point, or values and their tissue: write_state({"a": a}, path, tissue=t).'
        )
    if kind in PICTURES:
        from auxauto.views.cells.tissue_pictures import state_figure

        with named_by_user(path):
            save_picture(state_figure(tissue, values, title), path)
        return
    with new_file(path, overwrite) as draft:
        text = _TEXTS[kind](tissue, values)
        # Without the mark, spreadsheets take other letters for those of a code page.
        draft.write_text(text, encoding="utf-8-sig" if kind == "csv" and not text.isascii() else "utf-8")


def _format(path: Path, given: str | None) -> str:
    ending, known = path.suffix.lower()[1:], [*_TEXTS, *PICTURES]
    kind = ending if given is None else str(given).strip().lower()
    if given is not None and kind not in known:
        raise InputError(unknown("format", given, known))
    endings = [f".{name}" for name in known if name != "heatmap"]
    if kind in known:
        endings = [".csv" if kind == "heatmap" else f".{kind}"]
    if f".{ending}" not in endings:
        raise InputError(f"Cannot write '{path}': the name must end in {', '.join(endings)}.")
    return kind


def _checked(state: Mapping[str, ArrayLike], tissue: Tissue, variable: str | None) -> dict[str, Floats]:
    if variable is not None and variable not in state:
        raise InputError(unknown("variable", variable, map(str, state)))
    for name in state:
        if not (isinstance(name, str) and name.strip() and name.isprintable()):
            raise InputError(f"A variable's name must be printable text, not {name!r}.")
    names = list(state) if variable is None else [variable]
    return {name: checked_values(state[name], tissue.cells, f"The state of {name!r}") for name in names}


def _table_text(tissue: Tissue, state: Mapping[str, Floats]) -> str:
    """Write a table that can be read back as a guess. A variable keeps its name, even that of another column."""
    geometry = {"size": tissue.sizes} | _centres(tissue, ("center_x", "center_y", "center_z"))
    others = {name: values for name, values in geometry.items() if name not in state}
    return _table([("label" if "cell" in state else "cell", tissue.labels), *state.items(), *others.items()])


def _heat_map_text(tissue: Tissue, state: Mapping[str, Floats]) -> str:
    """Write a heat map for MorphoGraphX, which holds one value for each label: that of the first variable."""
    if tissue.labels.dtype.kind != "i":
        raise InputError(
            f"MorphoGraphX labels cells with whole numbers, but this tissue has {str(tissue.labels[0])!r}."
        )
    centres = _centres(tissue, ("Center_X", "Center_Y", "Center_Z"))
    return _table([("Label", tissue.labels), ("Value", next(iter(state.values()))), *centres.items()])


def _centres(tissue: Tissue, names: tuple[str, ...]) -> dict[str, Floats]:
    return {} if tissue.positions is None else dict(zip(names, tissue.positions.T, strict=False))


def _table(columns: list[tuple[str, Array]]) -> str:
    return csv_text(zip(*([name, *values.tolist()] for name, values in columns), strict=True))


_TEXTS = {"csv": _table_text, "heatmap": _heat_map_text, "vtu": vtu_text, "vtk": legacy_text}
