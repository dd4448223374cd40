"""The page itself."""

import html
import os
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from auxauto._base.files import write_whole
from auxauto._base.messages import note
from auxauto.continuation.progress import status_lines
from auxauto.errors import InputError
from auxauto.explorer.gathering import gather
from auxauto.explorer.payload import packed
from auxauto.results.result import summary_of
from auxauto_codegen.c_code import fill

_TEMPLATES = Path(__file__).parent / "templates"
_SCRIPTS = ("data.js", "diagram.js", "walls.js", "pattern.js", "spectrum.js", "points.js", "census.js", "main.js")
_SIGNATURE = b'<meta name="generator" content="auxauto">'


class Explorer:
    """An explorer is one HTML page that needs no server and no network. It shows itself in a notebook.

    Example:
        >>> ax.explore(ax.simulate(ax.System(ax.models.smith(), ax.Tissue.line(3)), until=1))
        <Explorer of ... MB: save it, or show it in a notebook>
    """

    def __init__(self, text: str) -> None:
        self._text = text

    def save(self, file: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write the page to a file.

        Args:
            file: A name that ends in .html. An earlier page of that name is replaced.
            overwrite: Replace the file even if it is no explorer.

        Raises:
            InputError: The name has another ending, another file has that name, or it cannot be written.

        Example:
            >>> page = ax.explore(ax.simulate(ax.System(ax.models.smith(), ax.Tissue.line(3)), until=1))
            >>> page.save("row.html")
        """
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


def explore(results: Any, *, title: str = "", measure: str | None = None, progress: bool = False) -> Explorer:
    """Make a page on which each point of a result shows its state and its spectrum.

    Args:
        results: Any result, a sweep or a folder; or a list of them.
            A folder stands for all the results in it and below it.
        title: The page's heading; by default the title of the first result.
        measure: What the vertical axis shows at first, as in `plot`. The page offers the others too.
        progress: Say on standard error which result is being packed.

    Returns:
        The page, which can be saved or shown in a notebook.

    Raises:
        InputError: Something is neither a result nor a folder with one, or there are none or more than 500.

    Example:
        >>> row = ax.System(ax.models.smith(), ax.Tissue.line(3))
        >>> ax.explore(ax.continue_equilibria(row, "T", (0, 1), engine="sparse"), title="A short row")
        <Explorer of ... MB: save it, or show it in a notebook>
    """
    entries = gather(results)
    for empty in [
        entry for entry in entries if entry.result.kind == "patterns" and not summary_of(entry.result)["points"]
    ]:
        entries.remove(empty)
        if not entries:
            raise InputError(f"The census '{empty.name}' has found no stable pattern, so there is nothing to show.")
        if progress:
            note(f"{empty.name}: left out, since it has found no stable pattern.")
    first = entries[0].result
    title = str(title) or summary_of(first)["title"] or f"{first.system.model.name} on {first.system.tissue.name}"
    with np.errstate(all="ignore"), threadpool_limits(1, "blas"), status_lines(note if progress else None) as show:
        document, arrays = packed(entries, title, measure, show)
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
