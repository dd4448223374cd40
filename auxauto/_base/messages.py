"""Printing. Results go to standard output, and everything else to standard error."""

import errno
import os
import sys
from typing import TextIO


def say(text: object) -> None:
    _print(str(text), sys.stdout)


def note(text: str) -> None:
    _print(text, sys.stderr)


def _print(text: str, stream: TextIO) -> None:
    """A reader that has left, such as `head`, must not stop a computation or change its exit status."""
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows reports a closed pipe as the second
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
