"""The labels in a column of a table, as spreadsheets and data frames spell them."""

import re
from decimal import Decimal

from auxauto._base.tables.delimited import MAYBE_THOUSANDS, Table
from auxauto._base.tables.rows import FAILED_FORMULA, MISSING
from auxauto._base.text import FORMULA_STARTS
from auxauto.errors import InputError
from auxauto.tissue.labels import label_text

_WHOLE_WITH_DECIMALS = re.compile(r"-?[0-9]{1,99}[.,]0+")
_SCIENTIFIC = re.compile(r"-?[0-9](?:[.,]([0-9]+))?([eE])\+([0-9]{1,3})")
_GROUPED_WHOLE = re.compile("[1-9][0-9]{0,2}([ '\u2019\u202f\u2009][0-9]{3})+")
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|median|min|max|sd|count):?", re.IGNORECASE)


def labels_in(table: Table, column: int) -> list[str]:
    """Read a column of labels. 12.0 is 12, since spreadsheets and data frames write whole numbers so."""
    texts = table.texts(column)
    distinct = dict.fromkeys(texts)
    has_plain_numbers = any(text.isdecimal() for text in distinct)
    cleaned = {}
    for text in distinct:
        if text in table.source.dates or (FAILED_FORMULA.fullmatch(text) and MISSING.fullmatch(text)):
            table.refuse_mishap(texts.index(text), column)
        try:
            is_plain = text.isdecimal() and len(text) < 19
            cleaned[text] = text if is_plain else _label(text, has_plain_numbers, text == texts[-1])
        except InputError as error:
            raise InputError(f"{table.place(texts.index(text), column)}: {error}") from None
    return [cleaned[text] for text in texts]


def _label(text: str, among_numbers: bool, is_last: bool) -> str:
    if MISSING.fullmatch(text):
        raise InputError("The label is missing.")
    if (among_numbers or (is_last and len(text) > 2)) and _SUMMARY.fullmatch(text):
        raise InputError(f"{text!r} starts a row of totals, not a cell. Remove the row.")
    if among_numbers and MAYBE_THOUSANDS.fullmatch(text):
        raise InputError(f"{text!r} could have decimals or a thousands mark. Save labels as plain numbers.")
    if _GROUPED_WHOLE.fullmatch(text):
        return re.sub("[^0-9]", "", text)
    if scientific := _SCIENTIFIC.fullmatch(text):
        _check_not_rounded(text, *scientific.groups(""))
    if scientific or _WHOLE_WITH_DECIMALS.fullmatch(text):
        number = Decimal(text.replace(",", "."))
        return label_text(int(number) if number == int(number) else text)
    return label_text(text[1:] if text[0] == "'" and text[1:].startswith(FORMULA_STARTS) else text)


def _check_not_rounded(text: str, decimals: str, letter: str, exponent: str) -> None:
    """Refuse a rounded label, which would merge cells. R writes 1e+05 only where no digit is lost."""
    is_from_r = letter == "e" and len(decimals) < 5 and not decimals.endswith("0")
    if len(decimals) < int(exponent) and not is_from_r:
        raise InputError(f"{text!r} may have lost digits by rounding. Save labels as plain numbers.")
