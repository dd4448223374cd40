"""Our end of the conversation with the worker process."""

import json
import os
import subprocess
import tempfile
import weakref
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from typing import Any

from auxauto._base.platforms import is_windows
from auxauto._base.processes import how_it_ended, start_python
from auxauto.engines.interface import StoppedShortError
from auxauto.engines.pydstool import worker


class WorkerProcess:
    """One process serves task after task, since loading takes longer than most. It ends when its input is closed."""

    def __init__(self) -> None:
        self._first_output = tempfile.TemporaryFile()  # noqa: SIM115 (open as long as the process lives)
        self._process = start_python(
            ["-u", "-W", "ignore", "-m", worker.__name__],
            hears_ctrl_c=True,
            environment={"PYTHONIOENCODING": "utf-8"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._first_output,
        )
        self.close = weakref.finalize(self, _end, self._process, self._first_output)
        self._is_owed_answer = False

    def answers(self, task: dict[str, Any], folder: Path) -> Generator[dict[str, Any], None, None]:
        """Yield the steps, and then one answer with the key "stop". The worker keeps one step ahead of the reader."""
        self._drop_task(folder)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / worker.TASK).write_text(json.dumps(task), encoding="utf-8")
        self._send(str(folder.absolute()))
        self._is_owed_answer = True
        while self._is_owed_answer:
            answer = self._receive(folder)
            self._is_owed_answer = "stop" not in answer
            if self._is_owed_answer:
                self._send(True)
            try:
                yield answer
            except GeneratorExit:
                if is_windows():
                    self._leave(folder)
                raise

    def _drop_task(self, folder: Path) -> None:
        if self._is_owed_answer and "stop" not in self._receive(folder):
            self._send(False)
        self._is_owed_answer = False

    def _leave(self, folder: Path) -> None:
        """Wait until the worker has closed its files, so that their folder can be removed."""
        if self._is_owed_answer and self._process.poll() is None:
            with suppress(StoppedShortError):  # the next task finds that out again
                self._drop_task(folder)
                self._send(None)
                self._receive(folder)

    def _send(self, order: str | bool | None) -> None:
        assert self._process.stdin is not None
        with suppress(OSError):  # the pipe is closed, and the next read finds out why
            os.write(self._process.stdin.fileno(), f"{json.dumps(order)}\n".encode())

    def _receive(self, folder: Path) -> dict[str, Any]:
        assert self._process.stdout is not None
        while line := self._process.stdout.readline():
            # Python's start-up files may print before the worker can divert them.
            if line.startswith(b'{"') and line.endswith(b"}\n"):
                return json.loads(line)
        how = how_it_ended(self._process.wait())
        raise StoppedShortError(
            "engine_failed",
            f"PyDSTool's process {how}.{self._last_words(folder)} 'auxauto doctor' checks the installation.",
        )

    def _last_words(self, folder: Path) -> str:
        self._first_output.seek(0)
        log = folder / worker.LOG
        lines = (log.read_bytes() if log.exists() else self._first_output.read()).decode(errors="replace").strip()
        return f" Its last words: {lines.splitlines()[-1]!r}." if lines else ""


def _end(process: subprocess.Popen[bytes], output: Any) -> None:
    with process, output:
        process.kill()
