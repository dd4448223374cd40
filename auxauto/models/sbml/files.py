"""Recognises SBML files, and has libSBML parse them."""

from pathlib import Path
from typing import Any

from auxauto._base.documents import decoded, read_bytes
from auxauto.errors import InputError
from auxauto.models.sbml.screening import screened

MAX_BYTES = 20_000_000
_SUFFIXES = (".xml", ".sbml")
_PACKED = {b"PK\x03\x04": "a zip or COMBINE archive", b"\x1f\x8b": "packed by gzip", b"BZh9": "packed by bzip2"}
_SNIFFED_BYTES = 256


def is_sbml(path: Path) -> bool:
    """Say whether a model's file is meant as SBML: by its name, or because it starts as XML or as an archive does."""
    if path.suffix.lower() in _SUFFIXES:
        return True
    try:
        start = read_bytes(path, "SBML file", 1 << 62, _SNIFFED_BYTES)
    except InputError:
        return False
    return start.startswith(tuple(_PACKED)) or decoded(start).lstrip().startswith("<")


def sbml_bytes(path: Path) -> bytes:
    return read_bytes(path, "SBML file", MAX_BYTES)


def parsed_sbml(content: bytes) -> Any:
    """Return libSBML's document, which has a model. It owns all parts of that, so keep it while they are in use."""
    for packed in (words for start, words in _PACKED.items() if content.startswith(start)):
        raise InputError(f"It is {packed}. Unpack it, and give the SBML file itself.")
    text = screened(content)
    libsbml = load_libsbml()
    document = libsbml.readSBMLFromString(text)
    for error in map(document.getError, range(document.getNumErrors())):
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and not _is_harmless(error):
            # A message gives the general rule first, and what is particular to the file last.
            lines = [line.strip() for line in error.getMessage().splitlines()]
            detail = [line for line in lines if line and not line.startswith("Reference:")][-1:]
            cause = f"{error.getShortMessage().rstrip('.')}. {''.join(detail):.300}"
            raise InputError(f"Line {error.getLine()} is not valid SBML: {cause}".rstrip())
    if document.getModel() is None:
        raise InputError("It has no <model>.")
    return document


def _is_harmless(error: Any) -> bool:
    """Programs often write empty lists and odd labels, which leave no doubt about the equations."""
    libsbml = load_libsbml()
    return error.getPackage() in ("layout", "render", "groups", "fbc") or error.getErrorId() in (
        libsbml.EmptyListElement,
        libsbml.EmptyListInReaction,
        libsbml.EmptyListInKineticLaw,
        libsbml.EmptyListOfUnits,
        libsbml.InvalidMetaidSyntax,
        libsbml.InvalidSBOTermSyntax,
        libsbml.InvalidUnitIdSyntax,
    )


def load_libsbml() -> Any:
    try:
        import libsbml  # type: ignore[import-untyped]
    except ImportError:
        raise InputError(
            "Reading SBML needs libSBML, which is an extra. Install auxauto[sbml], or run: pip install python-libsbml"
        ) from None
    return libsbml
