"""Reads the text files that people write, as their editors save them, and checks their structure."""

import codecs
import json
import os
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from auxauto.errors import EntryError, InputError, NewerFormatError, finite_number, unknown

MAX_TOML_BYTES = 1_000_000
MAX_JSON_BYTES = 1_000_000_000

UNDECODED = "\ufffd"
# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BACKSLASH_HINT = "In TOML, write a path with / or in single quotes: between double quotes, a backslash is an escape."
_TOML_HINTS = (
    (UNDECODED, "Save the file as UTF-8."),
    ("[\u201c\u201d\u2018\u2019]", 'Use straight quotes (").'),
    (r'"[^"]*\\', _BACKSLASH_HINT),
    (r"=\s*[-+]?\d+,\d+\s*(#|$)", "Write decimals with a point."),
    (r"=\s*[-+]?(\.\d|\d+\.(\s|$))", "A decimal point needs a digit on each side."),
    (r"^[^=\[#]+$", "A title or a comment starts with #."),
    (r"=\s*[A-Za-z(]", "Text and expressions go in quotes."),
)

Number = Annotated[float, BeforeValidator(lambda value: finite_number(value, "The value"))]


def plain_key(written: object) -> str:
    return re.sub(r"[ -]", "_", str(written).strip().lower())


ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


class Section(BaseModel):
    """A section is a table of a file whose keys may have any letter case, but must all be known."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            raise ValueError(f"Expected a table of keys and values, not {table!r}.")
        known = [field.alias or name for name, field in cls.model_fields.items()]
        matched = {}
        for written, value in table.items():
            key = plain_key(written)
            if key not in known:
                raise ValueError(unknown("key", written, known))
            if key in matched:
                raise ValueError(f"The key {key!r} is given twice.")
            matched[key] = value
        return matched


SectionType = TypeVar("SectionType", bound=Section)


def validated(schema: type[SectionType], table: Any) -> SectionType:
    """Return the table as a `schema`, or raise an error that names the first wrong entry."""
    try:
        return schema.model_validate(table)
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(str(part) for part in problem["loc"])
        if problem["type"] == "missing":
            raise entry_error(f"{place!r} is missing.", *problem["loc"]) from None
        cause = problem["msg"].removeprefix("Value error, ")
        if problem["type"] != "value_error":
            cause += f" (got {problem['input']!r:.60})."
        raise entry_error(f"In {place!r}: {cause}" if place else cause, *problem["loc"]) from None


def entry_error(message: str, *keys: object) -> EntryError:
    error = EntryError(message)
    error.keys = tuple(map(str, keys))
    return error


def names_a_file(name: str, base: Path = Path()) -> bool:
    """Tell whether a name stands for a file. One without a suffix is built in, unless there is such a file."""
    return bool(Path(name).suffix) or is_file(base / name)


def is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (Path.is_file raises on long names)


def check_format(document: Any, newest: int) -> None:
    version = document.get("format_version") if isinstance(document, dict) else None
    if isinstance(version, int) and version > newest:
        raise NewerFormatError(f"It has format {version}, from a newer auxauto. Upgrade auxauto to read it.")


def read_bytes(path: Path, what: str, max_bytes: int, count: int = -1) -> bytes:
    """Read the first `count` bytes of a file, or all of them."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"The {what} '{path}' is not a file.")
        if path.stat().st_size > max_bytes:
            raise InputError(f"The {what} '{path}' is larger than the limit of {max_bytes:,} bytes.")
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        hint = f" {_BACKSLASH_HINT}" * bool(re.search(r"[\b\t\n\f\r]", str(path)))
        raise InputError(f"Cannot read the {what} '{path}': {error.strerror}.{hint}") from None


def read_text(path: Path, what: str, max_bytes: int) -> str:
    text = decoded(read_bytes(path, what, max_bytes))
    if "\0" in text:
        raise InputError(f"The {what} '{path}' is not a text file.")
    return text


def decoded(data: bytes) -> str:
    """Decode text and give it Unix line ends. Bytes of an unknown code page become U+FFFD."""
    text = data.decode(_encoding(data), errors="replace")
    # Python's csv module on Windows ends lines with CR CR LF.
    return re.sub(r"\r\r?\n|\r", "\n", text).replace("\u00a0", " ").lstrip("\ufeff").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if data[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if data[0:4:2] == b"\0\0" else "utf-8-sig"


def read_toml(path: Path, what: str) -> dict[str, Any]:
    return parsed_toml(read_text(path, what, MAX_TOML_BYTES), path, what)


def parsed_toml(text: str, path: Path, what: str) -> dict[str, Any]:
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause = "its brackets nest too deeply." if isinstance(error, RecursionError) else _explain(error, text)
        raise InputError(f"The {what} '{path}' is not valid TOML: {cause}") from None
    # A code page cannot be told from the bytes. That matters only outside comments.
    if UNDECODED in repr(document):
        raise InputError(f"The {what} '{path}' has letters in an unknown encoding. Save it as UTF-8.")
    return document


def _explain(error: ValueError, text: str) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    hint = next((hint for pattern, hint in _TOML_HINTS if re.search(pattern, line)), "")
    return f"{error}: {line.strip()[:80]!r}. {hint}".rstrip()


def read_json(path: Path, what: str) -> Any:
    text = read_text(path, what, MAX_JSON_BYTES)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"The {what} '{path}' is not valid JSON: {error}.") from None


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Put the file or the option at fault in front of an error's message."""
    try:
        yield
    except InputError as error:
        kind = NewerFormatError if isinstance(error, NewerFormatError) else InputError
        raise kind(f"{subject}: {error}") from None
