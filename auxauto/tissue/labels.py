"""What users call their cells: whole numbers, or text."""

import re
from collections import Counter
from collections.abc import Iterable
from numbers import Integral
from typing import Any
from unicodedata import normalize

import numpy as np

from auxauto._base.arrays import Array, frozen
from auxauto._base.documents import UNDECODED
from auxauto.errors import InputError

MAX_LENGTH = 100
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")


def checked_labels(values: Any) -> Array:
    is_array = isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind == "i"
    if is_array or (isinstance(values, list) and all(type(value) is int and abs(value) < 10**18 for value in values)):
        labels = frozen(values, np.int64)
    elif isinstance(values, Iterable) and not isinstance(values, str | dict):
        labels = frozen(labels_from([label_text(value) for value in values]))
    else:
        raise InputError("The labels must be a list with a whole number or a name for each cell.")
    if len(np.unique(labels)) < len(labels):
        raise InputError(f"Two cells have the label {named(Counter(labels.tolist()).most_common(1)[0][0])}.")
    return labels


def label_text(value: Any) -> str:
    if isinstance(value, list | dict):
        raise InputError(f"A label is a whole number or text, not a {type(value).__name__}.")
    is_whole = isinstance(value, Integral) or (isinstance(value, float | np.floating) and value.is_integer())
    text = str(int(value)) if is_whole else normalize("NFC", str(value).strip())
    if UNDECODED in text:
        raise InputError(f"The label {text!r:.60} has letters in an unknown code page. Save the file as UTF-8.")
    if value is None or not 0 < len(text) <= MAX_LENGTH or not text.isprintable():
        raise InputError(f"A label has from 1 to {MAX_LENGTH} printable characters, unlike {value!r:.60}.")
    return text


def labels_from(texts: list[str]) -> Array:
    """Return the labels as numbers if all are plain whole numbers, and otherwise as text, so that 007 stays 007."""
    return np.array(texts, dtype=np.int64 if all(map(_WHOLE.fullmatch, texts)) else str)


def in_order(texts: Iterable[str]) -> list[str]:
    """Sort the distinct labels with c2 before c10, so that the order of a file's rows leaves no trace."""
    distinct = set(texts)
    if all(map(_WHOLE.fullmatch, distinct)):
        return sorted(distinct, key=int)
    return sorted(distinct, key=lambda text: (re.sub("[0-9]+", lambda digits: digits[0].zfill(20), text), text))


def index_by_text(labels: Array) -> dict[str, int]:
    return {str(label): cell for cell, label in enumerate(labels.tolist())}


def are_indices(labels: Array) -> bool:
    return labels.dtype.kind == "i" and np.array_equal(labels, np.arange(len(labels)))


def named(label: Any) -> str:
    """Write a label for a message, in quotes unless it is a whole number."""
    return str(label) if _WHOLE.fullmatch(str(label)) else repr(str(label))


def listed(labels: Array, most: int = 8) -> str:
    return ", ".join(map(named, labels[:most])) + (f" and {len(labels) - most:,} more" if len(labels) > most else "")
