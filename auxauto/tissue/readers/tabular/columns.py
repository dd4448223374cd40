"""What the columns of tissue tables are called."""

import re
from collections.abc import Mapping, Sequence
from unicodedata import normalize

from auxauto._base.documents import UNDECODED
from auxauto._base.tables.delimited import Table
from auxauto._base.tables.rows import UNCALCULATED
from auxauto.errors import InputError, unknown

_UNIT = re.compile(rf"(in)?([u\u03bc{UNDECODED}?nm]m|microns?|px|pixels?|voxels?)[23{UNDECODED}?]?")
_STEMS = ("cell", "label", "id", "node", "cellid", "celllabel", "neighbour", "neighbor", "c", "n", "")
_ENDS = (("1", "2"), ("a", "b"), ("i", "j"), ("0", "1"), ("from", "to"), ("source", "target"))
_OBJECTS = ("object", "objectid", "objectnumber", "objectlabel")
_PAIR_NAMES = (
    *((first + stem, second + stem) for stem in _STEMS[:6] for first, second in (_ENDS[-1], _ENDS[-2])),
    ("source", "target"),
    ("from", "to"),
    *((stem + first, stem + second) for stem in _STEMS for first, second in _ENDS if stem or first.isalpha()),
    *(
        (cell, word + suffix)
        for cell in ("cell", "label", "id", "cellid", "celllabel", "node", *_OBJECTS)
        for word in ("neighbour", "neighbor")
        for suffix in ("", "id", "label", "cell", "number", "object")
    ),
    *(("src", "dst"), ("src", "tgt"), ("source", "destination"), ("first", "second"), ("u", "v")),
    *((stem + first, stem + second) for stem in _OBJECTS for first, second in _ENDS),
    *(("first" + stem, "second" + stem) for stem in (*_OBJECTS, *_STEMS[:6])),
)
LABEL = (
    *("label", "celllabel", "cell", "cellid", "id", "labelid", "node", "name", "labels", "cellname", "cellnumber"),
    *_OBJECTS,
)
"""These headings of a column of labels stand in order of preference."""
# Each name has the power of length that it stands for.
SIZE = {
    **dict.fromkeys(("size", "cellsize", "v"), None),
    **dict.fromkeys(("area", "cellarea", "geometryarea", "areashapearea"), 2),
    **dict.fromkeys(("volume", "vol", "cellvolume", "geometryvolume", "areashapevolume"), 3),
}
CONTACT = {
    **dict.fromkeys(("contact", "weight", "l", "lij", "wall", "interface", "sharedwall"), None),
    **{f"{of}length": 1 for of in ("", "wall", "contact", "shared", "sharedwall", "edge", "interface", "border")},
    **{f"{of}area": 2 for of in ("", "wall", "contact", "shared", "sharedwall", "interface")},
}
THICKNESS = {"wallthickness": 1, "thickness": 1, "w": 1}
BOOKKEEPING = ("", "id", "index", "unnamed0", "label", "row", "edge", "edgeid", "pair", "wallid", "modulenumber")
FRAME = re.compile(
    r"t|tp|(position|pos)t|relationship|(first|second)?"
    r"(frame|time|timepoint|timestep|timeframe|timestamp|step|stage|hour|day|date|slice|image|img|file|movie|series"
    r"|sample|specimen|replicate|rep|plant|meristem|experiment|dataset|genotype|condition|treatment)"
    r"(id|index|idx|number|num|nb|nr|no|name|#|s|sec|min|h|hrs?|hours|d|days)?"
)
"""The pattern matches the heading of a column that tells several tissues in one table apart."""
_DISTANCE = re.compile(r".*distance.*|dist.*|.*dist|separation")
_MEANT_AS_NUMBER = re.compile(f"[-+]?[.,]?[0-9]|{UNCALCULATED}")
_CENTRES = ("", "center", "centre", "centroid", "position", "pos")


def key_of(heading: str) -> str:
    """Strip a heading of case, punctuation and units, so that "Wall_Length (µm)" is "walllength"."""
    words = re.split(r"[\s_./:^*-]+", re.sub(r"[(\[].*", "", normalize("NFKC", heading).lower()))
    while len(words) > 1 and (_UNIT.fullmatch(words[-1]) or _UNIT.fullmatch("".join(words[-2:]))):
        words.pop()
    return "".join(words)


def pair_columns(header: Sequence[str]) -> list[int]:
    """Return the two columns of neighbours, or none."""
    keys = [key_of(heading) for heading in header]
    for first, second in _PAIR_NAMES:
        if first in keys and second in keys:
            return [keys.index(first), keys.index(second)]
    return []


def label_columns(header: Sequence[str]) -> list[int]:
    """Return the one column of labels, or none."""
    keys = [key_of(heading) for heading in header]
    return [keys.index(name) for name in LABEL if name in keys][:1]


def is_distance(heading: str) -> bool:
    return bool(_DISTANCE.fullmatch(key_of(heading)))


def position_columns(header: list[str]) -> list[int]:
    keys = [key_of(heading) for heading in header]
    for pattern in (form for word in _CENTRES for form in (word + "{}", "{}" + word)):
        x, y, z = (pattern.format(axis) for axis in "xyz")
        if x in keys and y in keys:
            return [keys.index(name) for name in (x, y, z) if name in keys]
    return []


def measure_column(
    table: Table, names: Mapping[str, int | None], what: str, chosen: str | None, taken: list[int]
) -> int | None:
    """Find the column of sizes or contacts, if any. It is never guessed among several, or under a strange name."""
    free = {k: key_of(heading) for k, heading in enumerate(table.header) if k not in taken}
    offered = [k for k in free if not is_distance(table.header[k]) and not FRAME.fullmatch(free[k])]
    option = f"{what}_column"
    if chosen is not None:
        if chosen.lower() == "none":
            return None
        found = [k for k in free if table.header[k] == chosen] or [k for k in free if free[k] == key_of(chosen)]
        if not found:
            raise InputError(unknown("column", chosen, (table.header[k] for k in offered), f"for {option}"))
    else:
        found = [k for k in free if free[k] == what] or [k for k in free if free[k] in names]
    if len(found) > 1:
        first, second = (table.header[k] for k in found[:2])
        raise InputError(f"Both {first!r} and {second!r} could hold the {what}s. Choose one with {option}=NAME.")
    if found:
        return found[0]
    for k in offered:
        if free[k] not in BOOKKEEPING and any(map(_MEANT_AS_NUMBER.match, table.texts(k))):
            raise InputError(
                f"No column in line {table.header_line} is called {what!r}. If {table.header[k]!r} holds the {what}s, "
                f"give {option}={table.header[k]}; if none does, {option}=none."
            )
    return None


def check_distinct(table: Table, columns: list[int]) -> None:
    keys = [key_of(heading) for heading in table.header]
    for column in columns:
        if keys.count(keys[column]) > 1:
            raise InputError(f"The column {table.header[column]!r} is there twice, in line {table.header_line}.")
