"""Reads SBML into the tables of a model file."""

from pathlib import Path
from typing import Any


def is_sbml(path: Path) -> bool:
    return False


def sbml_document(path: Path) -> dict[str, Any]:
    raise NotImplementedError


def with_network(document: dict[str, Any], folder: Path) -> dict[str, Any]:
    return document
