"""The parts of an Excel workbook (.xlsx): which sheets it has, its shared texts, and which styles show dates.

A workbook is a zip archive of XML files. Each is unpacked as a stream, through our guard for XML.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime
from functools import cached_property
from typing import NamedTuple
from urllib.parse import unquote

from auxauto._base.documents import about
from auxauto._base.xml_files import CHUNK_BYTES, XmlReader
from auxauto.errors import InputError

MAX_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_PARTS = 10_000
MAX_ELEMENTS = 10_000_000
MAX_CELL_LENGTH = 32_767
# A sheet shrinks 5 to 20 times. Deflate reaches 1,000 on content that only repeats itself.
_MAX_RATIO = 100
_ANY_RATIO_BYTES = 2_000_000
_MAX_LISTED = 200_000

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE_AS = "Save it as .xlsx or CSV."
_PROTECTED = "It is a workbook with a password. Save a copy without one, as .xlsx or CSV."
_OTHER_ARCHIVES = {
    "xl/workbook.bin": f"It is a binary workbook (.xlsb). {_SAVE_AS}",
    "content.xml": f"It is an OpenDocument file, such as .ods. {_SAVE_AS}",
    "index/document.iwa": f"It is a document of Apple's Numbers. {_SAVE_AS}",
}
# ECMA-376 numbers these built-in formats of dates and times, in section 18.8.30.
_DATE_FORMATS = {str(k) for k in (*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59))}
_NO_DATE_CODE = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^][]*\]|general|standard', re.IGNORECASE)
_ESCAPE = re.compile("_x((?![dD][89a-fA-F])[0-9a-fA-F]{4})_")


class SheetEntry(NamedTuple):
    name: str
    part: str
    is_hidden: bool


class Workbook:
    def __init__(self, data: bytes) -> None:
        self._archive, self._size = _archive(data), len(data)
        self._unpacked = self._inflated = 0
        self._parts = {entry.filename.replace("\\", "/").lower(): entry for entry in self._archive.infolist()}
        for part, cause in _OTHER_ARCHIVES.items():
            if part in self._parts:
                raise InputError(cause)
        main = next((part for kind, part in self._relations("").values() if kind == "officeDocument"), "")
        if (listed := self._listed(main) if main in self._parts else None) is None or "sheets/sheet" not in listed:
            raise InputError("It is a zip archive. Unpack it or, if it is a workbook, save the sheet as CSV.")
        relations = self._relations(main)
        self._shared = dict(relations.values())
        self.sheets = [
            SheetEntry(unescaped(sheet.get("name", "")), part, sheet.get("state", "visible") != "visible")
            for sheet in listed["sheets/sheet"]
            for kind, part in [relations.get(sheet.get("id", ""), ("", ""))]
            if kind == "worksheet"
        ]
        settings = listed.get("workbook/workbookPr", [{}])[0] | listed.get("workbook/calcPr", [{}])[0]
        self.epoch = datetime(1904, 1, 1) if is_true(settings.get("date1904")) else datetime(1899, 12, 30)
        self.awaits_calculation = is_true(settings.get("fullCalcOnLoad"))

    @cached_property
    def texts(self) -> list[str]:
        """Cells refer to these texts by their number."""
        reader = _SharedTexts()
        if "sharedStrings" in self._shared:
            self.parse(self._shared["sharedStrings"], reader)
        return reader.texts

    @cached_property
    def date_styles(self) -> set[str]:
        """A cell whose style has one of these numbers shows its number as a date or a time."""
        listed = self._listed(self._shared["styles"]) if self._shared.get("styles") in self._parts else {}
        is_date = dict.fromkeys(_DATE_FORMATS, True) | {
            own.get("numFmtId", ""): bool(
                re.search("[dmyhs]", _NO_DATE_CODE.sub("", own.get("formatCode", "").lower()))
            )
            for own in listed.get("numFmts/numFmt", [])
        }
        return {
            str(k) for k, style in enumerate(listed.get("cellXfs/xf", [])) if is_date.get(style.get("numFmtId", ""))
        }

    def parse(self, part: str, reader: XmlReader) -> None:
        if (entry := self._parts.get(part)) is None:
            raise InputError(f"The workbook is damaged: it lacks its part {part!r:.80}.")
        self._unpacked += entry.file_size
        if self._unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"It unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes. Save the sheet as CSV."
            )
        if entry.file_size > _MAX_RATIO * min(entry.compress_size, self._size):
            self._inflated += entry.file_size
        if self._inflated > _ANY_RATIO_BYTES:
            raise InputError(
                f"Its part {part!r:.80} unpacks to {entry.file_size:,} bytes, past the limit of {_MAX_RATIO} times its "
                "packed size, as a zip bomb does. If it is a real table, save the sheet as CSV."
            )
        with about(f"In its part {part!r:.80}"):
            reader.parse_chunks(self._chunks(entry))

    def _chunks(self, entry: zipfile.ZipInfo) -> Iterator[bytes]:
        """zipfile never hands out more than the size that the archive declares."""
        try:
            with self._archive.open(entry) as file:
                yield from iter(lambda: file.read(CHUNK_BYTES), b"")
        except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, OverflowError) as error:
            raise InputError(f"The workbook is damaged ({error!s:.100}). Save it again.") from None

    def _listed(self, part: str) -> dict[str, list[dict[str, str]]]:
        self.parse(part, reader := _Listing())
        return reader.found

    def _relations(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the name of each part that this one refers to. Links to other files are left out."""
        folder, name = posixpath.split(part)
        if (table := posixpath.join(folder, "_rels", f"{name}.rels")) not in self._parts:
            return {}
        return {
            link.get("Id", ""): (
                link.get("Type", "").rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, unquote(link.get("Target", "")))).lstrip("/").lower(),
            )
            for link in self._listed(table).get("Relationships/Relationship", [])
            if link.get("TargetMode") != "External"
        }


def _archive(data: bytes) -> zipfile.ZipFile:
    """Open an archive, and refuse one whose directory or compression would take too much memory."""
    if data.startswith(OLE):
        is_protected = "EncryptedPackage".encode("utf-16-le") in data
        raise InputError(_PROTECTED if is_protected else f"It is an old Office file, such as .xls. {_SAVE_AS}")
    if data.count(b"PK\x01\x02") > MAX_PARTS:
        raise InputError(f"It is an archive of more than the limit of {MAX_PARTS:,} parts. Save the sheet as CSV.")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError):
        raise InputError(
            "It starts as a workbook does, but is damaged or cut short. Copy it again, or save the sheet as CSV."
        ) from None
    for entry in archive.infolist():
        if entry.flag_bits & 1:
            raise InputError(_PROTECTED)
        # zipfile unpacks the other methods without a bound on memory.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"It is an archive with a compression that no workbook has. {_SAVE_AS}")
    return archive


def local_name(tag: str) -> str:
    return tag.rpartition(":")[2]


def is_true(flag: str | None) -> bool:
    return flag in ("1", "true")


def unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text


class _Listing(XmlReader):
    """A listing keeps the attributes of the elements in a small part, under their parent's name and their own."""

    def __init__(self) -> None:
        super().__init__(max_elements=10 * _MAX_LISTED)
        self.found: dict[str, list[dict[str, str]]] = {}
        self._count = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if local_name(tag) in ("Relationship", "sheet", "workbookPr", "calcPr", "numFmt", "xf"):
            self._count += 1 + len(attributes) // 20
            if self._count > _MAX_LISTED:
                raise InputError(f"It lists more than the limit of {_MAX_LISTED:,} sheets, links or styles.")
            own = {local_name(name): value for name, value in attributes.items()}
            self.found.setdefault("/".join(map(local_name, self.path[-2:])), []).append(own)


class ValueReader(XmlReader):
    """This reader gathers the `value` of a cell or of a shared text, which may come in runs of several fonts."""

    def __init__(self) -> None:
        super().__init__(max_elements=MAX_ELEMENTS)
        self.value = ""

    def text(self, piece: str) -> None:
        # An rPh holds the pronunciation of Japanese text.
        if local_name(self.path[-1]) in ("v", "t") and local_name(self.path[-2:][0]) != "rPh":
            self.value += piece
            if len(self.value) > 2 * MAX_CELL_LENGTH:
                raise InputError(f"A cell has more than Excel's limit of {MAX_CELL_LENGTH:,} characters.")


class _SharedTexts(ValueReader):
    def __init__(self) -> None:
        super().__init__()
        self.texts: list[str] = []

    def end(self, tag: str) -> None:
        if local_name(tag) == "si":
            self.texts.append(unescaped(self.value))
            self.value = ""
