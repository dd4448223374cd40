"""Watching a run that goes on in another process."""

import json
import time
from contextlib import suppress
from pathlib import Path

FIGURE_3 = "continue --model smith --tissue line:150 --param T --range 0 6 --max-folds 3 --out r"


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def saved_steps(folder):
    with suppress(FileNotFoundError):
        return json.loads((folder / "summary.json").read_text())["steps"]
    return 0


def processes_working_in(folder):
    found = []
    for link in Path("/proc").glob("[0-9]*/cwd"):
        with suppress(OSError):
            found += [link] * link.readlink().is_relative_to(folder)
    return found
