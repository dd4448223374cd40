"""The page itself."""

from __future__ import annotations

import html
import os
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from auxauto._base.files import write_whole
from auxauto._base.messages import note
from auxauto.errors import InputError
from auxauto.explorer.gathering import gather
from auxauto.explorer.payload import packed
from auxauto.results.result import summary_of
from auxauto_codegen.c_code import fill

_TEMPLATES = Path(__file__).parent / "templates"
_SCRIPTS = ("data.js", "diagram.js", "pattern.js", "spectrum.js", "points.js", "main.js")
_SIGNATURE = b'<meta name="generator" content="auxauto">'


class Explorer:
    """One HTML page that needs no server and no network. It shows itself in a notebook. Comes from `explore`."""

    def __init__(self, text: str) -> None:
        self._text = text

    def save(self, file: str | os.PathLike[str], overwrite: bool = False) -> None:
        """An earlier page is replaced, and any other file only with `overwrite`."""
        check_page_destination(path := Path(file), overwrite)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, self._text)
        except OSError as error:
            raise InputError(f"Cannot write '{path}': {error.strerror}.") from None

    def __repr__(self) -> str:
        return f"<Explorer of {len(self._text) / 1e6:.1f} MB: save it, or show it in a notebook>"

    def _repr_html_(self) -> str:
        frame = 'style="width: 100%; height: 900px; border: 0" sandbox="allow-scripts allow-downloads"'
        return f'<iframe {frame} srcdoc="{html.escape(self._text)}"></iframe>'


def explore(results: Any, *, title: str = "", progress: bool = False) -> Explorer:
    """A page on which each point of a result shows its state and its spectrum.

    Args:
        results: a branch, a trajectory, a sweep or a folder; or a list of them.
            A folder stands for all the results in it and below it.
        title: the page's heading.
        progress: say on standard error which result is being packed.
    """
    entries = gather(results)
    first = entries[0].result
    title = str(title) or summary_of(first)["title"] or f"{first.system.model.name} on {first.system.tissue.name}"
    with np.errstate(all="ignore"), threadpool_limits(1, "blas"):
        document, arrays = packed(entries, title, note if progress else None)
    return Explorer(
        fill(
            _TEMPLATES / "page.html",
            title=html.escape(title),
            style=(_TEMPLATES / "page.css").read_text(encoding="utf-8"),
            plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
            script="\n".join((_TEMPLATES / name).read_text(encoding="utf-8") for name in _SCRIPTS),
            document=document,
            arrays=arrays,
        )
    )


def check_page_destination(path: Path, overwrite: bool) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"Cannot write the page to '{path}': the name must end in .html.")
    if path.is_file() and not overwrite:
        with path.open("rb") as file:
            if _SIGNATURE not in file.read(1000):
                raise InputError(f"'{path}' exists, and is no explorer. Choose another name, or use --overwrite.")
