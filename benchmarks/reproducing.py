"""The whole paper, beside the first release. This takes about half an hour."""

import tempfile
from pathlib import Path

from measuring import Ratio, first_release, process


def measure():
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        for name, package in (("before", first_release(Path(folder, "release"))), ("now", None)):
            seconds.append(process("reproduce", "--out", str(Path(folder, name)), package=package)[0])
    detail = "{:.0f} s, {:.0f} s".format(*seconds)
    yield Ratio("release / now, reproduce", seconds[0] / seconds[1], ">= 2", detail)
