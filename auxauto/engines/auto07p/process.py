"""Runs of an AUTO program, each in its own folder."""

import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from auxauto._base.processes import uninterrupted
from auxauto.engines.auto07p.build import Program, build
from auxauto.engines.auto07p.equations import shared_source
from auxauto.engines.auto07p.solutions import Record, complete_records
from auxauto.engines.interface import AnyEngine, StoppedShortError
from auxauto.system import System

Parsed = TypeVar("Parsed")
NEWTON_FAILED = "AUTO's Newton iteration failed at its smallest step."
_LOG = "output.txt"
_POLL_SECONDS = 0.005
_DIAGNOSTICS_PER_STEP = 1_000_000


class AutoProcess:
    """AUTO prints into a pipe, so if this process is killed, AUTO dies at its next step."""

    def __init__(self, program: Program, folder: Path, unknowns: int) -> None:
        self._folder = folder
        self._started = time.perf_counter()
        self._ended = threading.Event()
        self._is_stuck = False
        self.seconds = 0.0
        (folder / "fort.8").touch()
        try:
            self._process = subprocess.Popen(
                [program.path],
                cwd=folder,
                env=program.environment(),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
        except OSError as error:
            raise self._failure(
                f"could not be started ({error.strerror}; delete '{program.path}' to rebuild it)"
            ) from None
        self._listener = threading.Thread(target=self._keep_output, daemon=True)
        self._listener.start()
        threading.Thread(target=self._watch, args=(_DIAGNOSTICS_PER_STEP + 20_000 * unknowns,), daemon=True).start()

    def solutions(self, parse: Callable[[Record], Parsed]) -> Iterator[Parsed]:
        """Yield the solutions up to AUTO's end point. AUTO's exit status says nothing: fatal errors exit with 0."""
        last = None
        with (self._folder / "fort.8").open("rb") as file:
            while True:
                has_ended = self._ended.wait(_POLL_SECONDS)
                try:
                    for last in complete_records(file):
                        yield parse(last)
                except ValueError as error:
                    raise self._failure(f"wrote a solution file that cannot be read ({error})") from None
                if has_ended:
                    break
        status = self._process.wait()
        if self._is_stuck:
            raise StoppedShortError("no_convergence", "AUTO was retrying one step without end.")
        if status == -signal.SIGINT:
            raise KeyboardInterrupt
        if status:
            raise self._failure(f"was killed by signal {-status}" if status < 0 else f"failed with status {status}")
        if last is None or last.type is None:
            raise self._failure("stopped without finishing, although its exit status was 0")

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        self._listener.join()

    def _watch(self, limit: int) -> None:
        """Kill a stuck AUTO. Once its step size is NaN, it retries for ever and would fill the disk with fort.9."""
        solutions = diagnostics = 0
        while not self._ended.wait(4 * _POLL_SECONDS):
            with suppress(OSError):
                written, solved = ((self._folder / name).stat().st_size for name in ("fort.9", "fort.8"))
                if solved != solutions:
                    solutions, diagnostics = solved, written
                elif written - diagnostics > limit:
                    self._is_stuck = True
                    self._process.kill()

    def _keep_output(self) -> None:
        assert self._process.stdout is not None
        with suppress(OSError), self._process.stdout as output, (self._folder / _LOG).open("wb", buffering=0) as log:
            for line in output:
                log.write(line)
        self.seconds = time.perf_counter() - self._started
        self._ended.set()

    def _failure(self, what: str) -> StoppedShortError:
        log = self._folder / _LOG
        lines = [line.strip() for line in log.read_text("utf-8", errors="replace").splitlines()] if log.exists() else []
        said = " | ".join([line for line in lines if line][-3:])
        return StoppedShortError(
            "engine_failed",
            f"AUTO {what}. "
            + (f"Its last words: {said!r}. " if said else "")
            + "Its files are in the result's engine folder; 'auxauto doctor' checks the installation.",
        )


class AutoEngine(AnyEngine):
    """Steady states and orbits share one program for each model, which runs anew for each trace."""

    name = "auto07p"

    def __init__(self, system: System, stock: bool) -> None:
        self.system, self._source = system, shared_source(system)
        self._program = build(self._source, tuned=not stock)
        self.notes = [self._program.note] if self._program.note else []

    def describe(self) -> dict[str, str]:
        return dict(self._program.details)

    @contextmanager
    def _running(self, folder: Path, tissue: str, constants: str, start: str) -> Iterator[AutoProcess]:
        """Write AUTO's input files, and run it until the block ends."""
        files = {"equations.c": self._source, "tissue.txt": tissue, "fort.2": constants, "fort.3": start}
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        with ExitStack() as stack:
            # Ctrl-C just now would leave an AUTO that nobody stops, and that writes on after the folder is tidied.
            with uninterrupted():
                stack.callback(self._stop, run := AutoProcess(self._program, folder, self.system.size))
            yield run

    def _stop(self, run: AutoProcess) -> None:
        with uninterrupted():
            run.stop()
            self.seconds += run.seconds
