"""The typer app, which gathers the commands and turns their errors into messages and exit statuses."""

import atexit
import functools
import gc
import os
import signal
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from auxauto._base.messages import note, say
from auxauto._base.processes import BLAS_THREADS, STOP_SIGNALS
from auxauto.cli import computing, dynamics, multistability, plotting, studies, theory, tissues, tools
from auxauto.errors import AuxautoError, ComputationError
from auxauto.version import __version__

STOPPED_SHORT, BAD_INPUT = 1, 2

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"auxauto {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Bifurcation analysis of auxin transport in plant tissues.

    Start with: auxauto run fig03
    """


def _with_exit_status(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(*arguments: Any, **keywords: Any) -> None:
        status = STOPPED_SHORT
        try:
            return command(*arguments, **keywords)
        except AuxautoError as error:
            message, status = str(error), STOPPED_SHORT if isinstance(error, ComputationError) else BAD_INPUT
        except KeyboardInterrupt:
            message = "Interrupted."
        except MemoryError:
            message = "Out of memory. Try a smaller tissue."
        except BrokenPipeError:
            raise
        except PermissionError as error:
            message = f"Cannot use '{error.filename}': {error.strerror}." if error.filename else f"{error}."
        except OSError as error:
            message = f"{error.strerror or error}" + (f": '{error.filename}'." if error.filename else ".")
        note(f"Error: {message}")
        raise typer.Exit(status)

    return guarded


for _module in (computing, multistability, dynamics, plotting, studies, theory, tissues, tools):
    for _command in _module.COMMANDS:
        app.command(_command.__name__.rstrip("_"))(_with_exit_status(_command))


def main() -> None:
    # Each request to stop is handled like Ctrl-C, so that the result is saved.
    for number in set(STOP_SIGNALS) - {signal.SIGINT}:
        signal.signal(number, signal.default_int_handler)
    # On Windows, Intel's Fortran runtime in Anaconda's SciPy would end the process at Ctrl-C.
    os.environ.setdefault("FOR_DISABLE_CONSOLE_CTRL_HANDLER", "1")
    # We give BLAS one thread anyway, and the others would spin on the second core from the moment that it loads.
    for name in BLAS_THREADS:
        os.environ.setdefault(name, "1")
    # Importing sympy and matplotlib makes many objects and no garbage.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="auxauto")
