"""Writing a file so that it is either the old one or the new one, never half of each."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from auxauto.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a neighbouring path, with the same suffix, that takes the place of `path` on success."""
    draft = path.with_name(f".draft-{os.getpid()}-{path.stem[:32]}{path.suffix}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def remove_drafts(folder: Path, names: Iterable[str]) -> None:
    """Remove the drafts of these short names that a killed process has left."""
    for name in names:
        for draft in folder.glob(f".draft-*-{name}"):
            draft.unlink(missing_ok=True)


def write_whole(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


@contextmanager
def named_by_user(path: Path) -> Iterator[None]:
    """Treat a failure to write this file as bad input, within the block."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot write '{path}': it is not a file.")
        yield
    except OSError as error:
        raise InputError(f"Cannot write '{path}': {error.strerror}.") from None


@contextmanager
def new_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a draft that becomes the data file a user asked for, once it is whole."""
    with named_by_user(path):
        if path.exists() and not overwrite:
            raise InputError(f"'{path}' exists. Choose another name, or replace it with --overwrite (overwrite=True).")
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            yield draft
