"""A progress bar on standard error."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Display

Status = Callable[[float, str], None]
_SECONDS_BETWEEN_LOG_LINES = 10


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would exit here. The computation matters more than its notes."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


@contextmanager
def status_bar(notes: list[str], shown: bool) -> Iterator[Status]:
    """Where standard error is a file, a line now and then takes the place of the bar."""
    if not shown:
        yield lambda fraction, text: None
        return
    console = _Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    for note in notes:
        console.print(note)
    columns = BarColumn(24), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    is_live = console.is_terminal or console.is_jupyter
    furthest, last_line = 0.0, time.monotonic()
    with Display(*columns, console=console, transient=True, disable=not is_live, refresh_per_second=4) as display:
        task = display.add_task("starting", total=1)

        def show(fraction: float, text: str) -> None:
            nonlocal furthest, last_line
            furthest = max(furthest, fraction)
            display.update(task, completed=furthest, description=text)
            if not is_live and time.monotonic() - last_line > _SECONDS_BETWEEN_LOG_LINES:
                console.print(text)
                last_line = time.monotonic()

        yield show
