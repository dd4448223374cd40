"""Reads XML that nobody has vouched for: no entity is expanded, no other file is opened, and sizes have limits."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from xml.etree import ElementTree
from xml.parsers import expat

from auxauto._base.documents import UNDECODED, decoded
from auxauto.errors import InputError, finite_number

MAX_DEPTH = 50
MAX_ELEMENTS = 1_000_000
# Expat keeps every name that it has met, and an unfinished tag with all its attributes.
MAX_NAMES = 10_000
MAX_TAG_BYTES = 4_000_000
CHUNK_BYTES = 1 << 18

_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*>")
_ROOT = re.compile(r"\s*(?><\?.*?\?>\s*|<!--.*?-->\s*)*+<(?:!DOCTYPE\s+)?(\w+)", re.DOTALL)
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*?encoding\s*=\s*["']([\w.-]+)""")


class XmlReader:
    """Goes through a document once. A subclass collects what it needs in `start`, `end` and `text`."""

    def __init__(self, max_depth: int = MAX_DEPTH, max_elements: int = MAX_ELEMENTS) -> None:
        self.path: list[str] = []
        """The tags of the open elements as they are written, from the root on."""
        self._max_depth, self._max_elements, self._elements = max_depth, max_elements, 0
        self._names: dict[str, str] = {}
        self._parser = expat.ParserCreate(intern=self._names)
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self.text
        self._parser.StartDoctypeDeclHandler = self._start_doctype
        self._parser.EntityDeclHandler = self._refuse_entity

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """Take an element that opens. It is the last of `path`."""

    def end(self, tag: str) -> None:
        """Take an element that closes. It is still the last of `path`."""

    def text(self, piece: str) -> None:
        """Take a piece of the text in the last element of `path`."""

    def parse(self, content: bytes | str) -> None:
        data = xml_text(content).encode()
        self.parse_chunks(data[k : k + CHUNK_BYTES] for k in range(0, len(data), CHUNK_BYTES))

    def parse_chunks(self, chunks: Iterable[bytes]) -> None:
        """Parse a stream that a program wrote, in the encoding that it declares."""
        given = 0
        for chunk in chunks:
            self._feed(chunk, False)
            given += len(chunk)
            if given - self._parser.CurrentByteIndex > MAX_TAG_BYTES:
                raise InputError(f"Line {self.line} has a tag or a comment past the limit of {MAX_TAG_BYTES:,} bytes.")
            if len(self._names) > MAX_NAMES:
                raise InputError(f"It has more than the limit of {MAX_NAMES:,} kinds of elements and attributes.")
        self._feed(b"", True)

    def _feed(self, chunk: bytes, is_last: bool) -> None:
        try:
            self._parser.Parse(chunk, is_last)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            is_cut = self.path and cause in ("no element found", "unclosed token")
            hint = f" It ends inside <{self.path[-1]:.40}>. Is it truncated?" if is_cut else ""
            raise InputError(f"Line {error.lineno} is not valid XML: {cause}.{hint}") from None

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.path.append(tag)
        self._elements += 1
        if len(self.path) > self._max_depth:
            raise InputError(f"Line {self.line}: Its elements nest deeper than the limit of {self._max_depth}.")
        if self._elements > self._max_elements:
            raise InputError(f"It has more than the limit of {self._max_elements:,} elements.")
        self.start(tag, attributes)

    def _end(self, tag: str) -> None:
        self.end(tag)
        self.path.pop()

    def _start_doctype(self, name: str, system: str | None, public: str | None, has_declarations: bool) -> None:
        if system is not None:
            raise InputError(f"Line {self.line} refers to the DTD {system!r:.60}. No other file is read. Remove it.")
        if has_declarations:
            # Default attributes multiply as entities do, and expat reports no entity behind an unknown reference.
            refuse: Callable[..., None] = self._refuse_declarations
            self._parser.AttlistDeclHandler = self._parser.EndDoctypeDeclHandler = refuse

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise InputError(f"Line {self.line} declares the entity {name!r:.40}. XML entities are never expanded.")

    def _refuse_declarations(self, *_: object) -> None:
        raise InputError(f"Line {self.line} has declarations in a DOCTYPE, which may hide entities. Remove them.")


def xml_text(content: bytes | str) -> str:
    """Decode a document. Its lines keep their numbers, and its declaration comes first and says UTF-8."""
    text = content.lstrip("\ufeff") if isinstance(content, str) else decoded(content)
    # Editors convert a file to UTF-8 and leave the declaration, so that counts only where UTF-8 fails.
    if isinstance(content, bytes) and UNDECODED in text and (declared := _DECLARED_ENCODING.match(content)):
        with suppress(LookupError, ValueError):
            if (as_declared := content.decode(declared[1].decode())).lstrip().startswith("<?xml"):
                text = decoded(as_declared.encode())
    return _DECLARATION.sub(lambda old: '<?xml version="1.0" encoding="UTF-8"?>' + "\n" * old[0].count("\n"), text)


def checked_xml(content: bytes | str, max_depth: int = MAX_DEPTH, max_elements: int = MAX_ELEMENTS) -> str:
    """Return the text of a well-formed document within the limits, which is safe to hand to another parser."""
    text = xml_text(content)
    XmlReader(max_depth, max_elements).parse(text)
    return text


def xml_tree(content: bytes | str, max_elements: int = MAX_ELEMENTS) -> ElementTree.Element:
    text = checked_xml(content, max_elements=max_elements)
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"It is not valid XML: {error}.") from None


def root_tag(start: str) -> str:
    """Return the tag of the first element in the start of a document, or nothing if it is no XML."""
    found = _ROOT.match(start)
    return found[1] if found else ""


def whole_attribute(attributes: dict[str, str], name: str) -> int:
    text = attributes.get(name, "").strip()
    if not (text.isdecimal() and len(text) < 19):
        raise InputError(f"{name!r} must be a whole number from 0, not {text!r:.40}.")
    return int(text)


def coordinates(attributes: dict[str, str], owner: str) -> tuple[float, float]:
    x, y = (finite_number(attributes.get(name, "")[:400], f"A {owner}'s {name!r}") for name in "xy")
    if max(abs(x), abs(y)) > 1e50:
        raise InputError(f"A {owner}'s {'x' if abs(x) > 1e50 else 'y'!r} is past 1e50.")
    return x, y
