"""Reads SBML into the tables of a model file. libSBML is an extra, and is loaded only for an SBML file."""

from pathlib import Path
from typing import Any

from auxauto._base.documents import plain_key
from auxauto.errors import InputError
from auxauto.models.sbml.files import is_sbml, load_libsbml

__all__ = ["is_sbml", "sbml_document", "with_network"]


def sbml_document(path: Path) -> dict[str, Any]:
    """Return the tables of the model file that says the same as an SBML file."""
    load_libsbml()
    from auxauto.models.sbml.documents import alone

    return alone(path)


def with_network(document: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Write out the SBML network that a model file names, if it names one. Its path starts from `folder`."""
    entries = [value for key, value in document.items() if plain_key(key) == "network"]
    if not entries:
        return document
    if len(entries) > 1:
        raise InputError("The key 'network' is given twice.")
    load_libsbml()
    from auxauto.models.sbml.documents import merged

    return merged(entries[0], {key: value for key, value in document.items() if plain_key(key) != "network"}, folder)
