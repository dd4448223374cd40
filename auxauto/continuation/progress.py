"""A progress bar on standard error, or in the cell of a notebook."""

import html
import os
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import timedelta
from importlib import import_module

from rich.console import Console
from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Display

from auxauto._base.display import in_notebook, never_typeset
from auxauto._base.messages import note

Status = Callable[[float, str], None]
_SECONDS_BETWEEN_LOG_LINES = 10
_SECONDS_BETWEEN_CELL_UPDATES = 0.5


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would exit here. The computation matters more than its notes."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


def status_bar(notes: list[str], shown: bool) -> AbstractContextManager[Status]:
    if not shown:
        return nullcontext(lambda fraction, text: None)
    return _in_cell(notes) if in_notebook() else _on_standard_error(notes)


def status_lines(announce: Callable[[str], None] | None) -> AbstractContextManager[Status]:
    """Announce each status on a line of its own. A notebook, which keeps all lines, gets a bar in their place."""
    if announce is None or in_notebook():
        return status_bar([], announce is not None)
    return nullcontext(lambda fraction, text: announce(text))


@contextmanager
def _in_cell(notes: list[str]) -> Iterator[Status]:
    """One output is updated in place, which needs no widgets. At the end it keeps the last status, without the bar."""
    notes, began, due, furthest, latest = list(notes), time.monotonic(), 0.0, 0.0, ""

    def output(is_running: bool) -> dict[str, str]:
        elapsed = timedelta(seconds=round(time.monotonic() - began))
        status = f"{latest or 'starting'}  {elapsed}" if is_running else f"{latest}  ended after {elapsed}".strip()
        bar = f'<progress value="{furthest:.3f}" max="1"></progress> ' * is_running
        lines = [*map(html.escape, notes), f"{bar}<code>{html.escape(status)}</code>"]
        return {"text/plain": "\n".join([*notes, status]), "text/html": never_typeset("<br>".join(lines))}

    handle = import_module("IPython.display").display(output(True), raw=True, display_id=True)

    def show(fraction: float, text: str) -> None:
        nonlocal due, furthest, latest
        furthest, latest = max(furthest, fraction), text
        if time.monotonic() >= due:
            handle.update(output(True), raw=True)
            due = time.monotonic() + _SECONDS_BETWEEN_CELL_UPDATES

    try:
        yield show
    finally:
        handle.update(output(False), raw=True)


@contextmanager
def _on_standard_error(notes: list[str]) -> Iterator[Status]:
    """Where standard error is a file, a line now and then takes the place of the bar."""
    console = _Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    for line in notes:
        note(line)
    columns = BarColumn(24), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    is_live = console.is_terminal
    furthest, last_line = 0.0, time.monotonic()
    with Display(*columns, console=console, transient=True, disable=not is_live, refresh_per_second=4) as display:
        task = display.add_task("starting", total=1)

        def show(fraction: float, text: str) -> None:
            nonlocal furthest, last_line
            furthest = max(furthest, fraction)
            display.update(task, completed=furthest, description=text)
            if not is_live and time.monotonic() - last_line > _SECONDS_BETWEEN_LOG_LINES:
                note(text)
                last_line = time.monotonic()

        yield show
