"""From the name of a table's file to its text. A workbook's sheet may follow the name, as in `book.xlsx#cells`."""

import re
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from auxauto._base.documents import about, is_file, plain_key, read_bytes, read_text
from auxauto._base.tables import workbooks
from auxauto._base.tables.delimited import MAX_BYTES
from auxauto._base.tables.rows import TableText
from auxauto._base.tables.sheets import sheet_text
from auxauto._base.tables.workbooks import OLE, ZIP, SheetEntry, Workbook
from auxauto.errors import InputError, unknown

MAX_SEARCHED_SHEETS = 100
_MOST_COMMAS = 20
_MOST_NAMED = 8

Finder = Callable[[TableText], object]
"""Such a function returns None if a text does not hold the kind of table that is wanted."""


def file_and_sheet(path: Path) -> tuple[Path, str | None]:
    """Split a sheet's name from a path. A # belongs to the file's name if there is such a file."""
    if not is_file(path):
        for mark in reversed([found.start() for found in re.finditer("#", path.name[:300])]):
            if is_file(file := path.parent / path.name[:mark]) or file.suffix.lower() in (".xlsx", ".xlsm"):
                return file, path.name[mark + 1 :]
    return path, None


def is_table_file(path: Path) -> bool:
    return is_file(file_and_sheet(path)[0])


def read_table_text(path: Path, what: str, *finders: Finder) -> TableText:
    """Read a file, or the sheet that its name or else the `finders` choose, in their order of preference."""
    file, wanted = file_and_sheet(path)
    if not read_bytes(file, what, MAX_BYTES, 4).startswith((ZIP, OLE)):
        if wanted is not None:
            raise InputError(f"The {what} '{file}' is no workbook, so it has no sheet {wanted!r}.")
        return TableText(read_text(file, what, MAX_BYTES))
    data = read_bytes(file, "workbook", workbooks.MAX_BYTES)
    with about(subject_of(what, file)):
        workbook = Workbook(data)
        if wanted is None:
            return _only_sheet(workbook, file.name, finders)
        return sheet_text(workbook, _named_sheet(workbook.sheets, wanted))


def subject_of(what: str, path: Path, source: TableText | None = None) -> str:
    """Name a table at the start of an error's message."""
    sheet = f", sheet {source.sheet!r}" if source and source.sheet else ""
    return f"{what.capitalize()} '{file_and_sheet(path)[0]}'{sheet}"


def _named_sheet(sheets: Sequence[SheetEntry], wanted: str) -> SheetEntry:
    named = (sheet for sheet in sheets if sheet.name.strip().casefold() == wanted.strip().casefold())
    numbered = (sheet for k, sheet in enumerate(sheets, 1) if str(k) == wanted)
    if (found := next(named, None) or next(numbered, None)) is None:
        raise InputError(unknown("sheet", wanted, (sheet.name for sheet in sheets[:MAX_SEARCHED_SHEETS])))
    return found


def _only_sheet(workbook: Workbook, file: str, finders: Sequence[Finder]) -> TableText:
    """Find the one visible sheet that has a table of the wanted kind. It is never one among equals."""
    if len(workbook.sheets) > MAX_SEARCHED_SHEETS:
        raise _choice_error(f"It has {len(workbook.sheets):,} sheets", [sheet.name for sheet in workbook.sheets], file)
    filled, room = [], MAX_BYTES
    for entry in (sheet for sheet in workbook.sheets if not sheet.is_hidden):
        if not (source := sheet_text(workbook, entry)).text.isspace():
            filled.append(source)
        if (room := room - len(source.text)) < 0:
            raise _choice_error("Its sheets are too large to search", [sheet.name for sheet in workbook.sheets], file)
    hidden = [sheet.name for sheet in workbook.sheets if sheet.is_hidden]
    if not filled:
        raise (
            _choice_error("Only its hidden sheets may have values", hidden, file)
            if hidden
            else InputError("It is empty.")
        )
    fitting = (found for find in finders if (found := [source for source in filled if _may_hold(source, find)]))
    chosen = filled if len(filled) == 1 else next(fitting, [])
    if len(chosen) != 1:
        cause = "Several sheets could hold the table" if chosen else "No sheet has the header that this table needs"
        raise _choice_error(cause, [source.sheet for source in chosen or filled], file)
    others = [source.sheet for source in filled if source is not chosen[0]] + hidden
    note = f"The sheet {chosen[0].sheet!r} was read, and not {_listed(others)}."
    return chosen[0]._replace(notes=(*[note] * bool(others), *chosen[0].notes))


def _may_hold(source: TableText, find: Finder) -> bool:
    """A table with a mistake in it counts, so that another sheet does not silently take its place."""
    try:
        return find(source) is not None
    except InputError:
        return True


def _choice_error(cause: str, sheets: Sequence[str], file: str) -> InputError:
    return InputError(
        f"{cause}: {_listed(sheets)}. Choose one after the file's name, as in {file + '#' + sheets[0]!r}."
    )


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return ", ".join(f"{name!r:.40}" for name in names[:_MOST_NAMED]) + more


def split_options(text: str, base: Path) -> tuple[str, list[str]]:
    """Split text into a table's name and its options. A comma belongs to the name if there is such a file."""
    parts = text.split(",")
    count = next((k for k in range(min(len(parts), _MOST_COMMAS), 0, -1) if is_file(base / ",".join(parts[:k]))), 0)
    count = count or next((k for k in range(1, len(parts)) if "=" in parts[k]), len(parts))
    return ",".join(parts[:count]).strip(), parts[count:]


def written_options(parts: Sequence[str], known: Collection[str]) -> dict[str, str]:
    """Read options of the form KEY=VALUE that follow a table's name."""
    written: dict[str, str] = {}
    for part in parts:
        name, equals, value = (word.strip() for word in part.partition("="))
        if (key := plain_key(name)) not in known:
            refuse_sheet_option(key, value)
            hint = " Commas part the options, so write several values as 2+3." * (not equals and bool(written))
            raise InputError(unknown("option", name, known, "of a table") + hint)
        if key in written:
            raise InputError(f"The option {key!r} is given twice.")
        if not value:
            raise InputError(f"The option {key!r} needs a value: {key}=VALUE.")
        # A shell removes the quotes round a value with spaces, and Python and run files do not.
        written[key] = value[1:-1] if re.fullmatch(r"""(["']).+\1""", value) else value
    return written


def refuse_sheet_option(key: str, value: object) -> None:
    if key in ("sheet", "sheet_name", "worksheet"):
        raise InputError(f"A sheet is chosen after the name of its workbook, as in 'book.xlsx#{value!s:.40}'.")
