"""How every picture gets into a file. One that is there is replaced, since it can be drawn again."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from auxauto._base.files import replacing
from auxauto.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURES = ("png", "pdf", "svg", "eps")
DOTS_PER_INCH = 160


def check_picture_name(path: Path, formats: Sequence[str] = PICTURES) -> None:
    if path.suffix.lower()[1:] not in formats:
        raise InputError(f"Cannot draw to '{path}': the name must end in one of .{', .'.join(formats)}.")


@contextmanager
def any_letters() -> Iterator[None]:
    """Silence the warning about letters that the font lacks, which users' names may have."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@contextmanager
def new_picture(path: Path) -> Iterator[Path]:
    """Yield a draft that takes the place of the picture once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with any_letters(), replacing(path) as draft:
        yield draft


def save_picture(figure: Figure, path: Path) -> None:
    with new_picture(path) as draft:
        # Light packing of a PNG takes half the time, for a file that is a little larger.
        options: dict[str, Any] = {"pil_kwargs": {"compress_level": 2}} if path.suffix.lower() == ".png" else {}
        figure.savefig(draft, dpi=DOTS_PER_INCH, **options)
