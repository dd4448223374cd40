"""The process that PyDSTool runs in. Run as a module, it takes orders on standard input, one JSON value a line.

An order is the folder of a task, or null, which is answered as soon as the worker has left the last folder. After
each step the worker waits for true (go on) or false (drop the task).
Its answers go to standard output, and all that PyDSTool prints to a file.
"""

from __future__ import annotations

import json
import os
import signal
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.engines.pydstool.compatibility import import_pydstool

TASK, LOG, STEPS = "task.json", "output.txt", "steps.jsonl"


class _Dropped(BaseException):
    pass


def _print_to(descriptor: int) -> None:
    os.dup2(descriptor, 1)
    os.dup2(descriptor, 2)


class _Worker:
    def __init__(self) -> None:
        self._answers = os.fdopen(os.dup(1), "w", encoding="utf-8", newline="\n")
        self._first_output = os.dup(2)
        _print_to(self._first_output)
        self._began = time.perf_counter()

    def serve(self) -> None:
        # PyDSTool does without matplotlib, and loads a second sooner.
        sys.modules["matplotlib"] = None  # type: ignore[assignment]
        import_pydstool()
        while line := sys.stdin.readline():
            with suppress(_Dropped):
                self._answer({"stop": None} if (order := json.loads(line)) is None else self._run_in(Path(order)))

    def _run_in(self, folder: Path) -> dict[str, Any]:
        """Leave the folder afterwards, since Windows can neither move nor remove one that is in use."""
        with (folder / LOG).open("ab") as log, (folder / STEPS).open("w", encoding="utf-8") as self._steps:
            os.chdir(folder)
            _print_to(log.fileno())
            try:
                return self._run(json.loads((folder / TASK).read_text(encoding="utf-8")))
            finally:
                _print_to(self._first_output)
                os.chdir(folder.anchor)

    def _run(self, task: dict[str, Any]) -> dict[str, Any]:
        from PyDSTool.errors import PyDSTool_ExistError

        from auxauto.engines.pydstool.curves import new_curve

        self._began, curve = time.perf_counter(), None
        try:
            curve = new_curve(task, self._report)
            curve.forward()
            if curve.loc < task["max_steps"]:
                raise curve.error or RuntimeError("PyCont ended the curve early")
        except (PyDSTool_ExistError, FloatingPointError) as error:
            cause = getattr(curve, "error", None) or error
            undefined = f" The model's equations raised: {cause}." * isinstance(cause, FloatingPointError)
            return {"stop": "no_convergence", "cause": f"PyCont's corrector failed at its smallest step.{undefined}"}
        except Exception as error:
            traceback.print_exc()
            return {"stop": "engine_failed", "cause": f"PyDSTool raised {type(error).__name__}: {error}."}
        return {"stop": None}

    def _report(self, z: Floats, tangent: Floats, special: str | None) -> None:
        step = {"z": z.tolist(), "tangent": tangent.tolist(), "special": special}
        print(json.dumps(step), file=self._steps, flush=True)
        self._answer(step)
        if not json.loads(sys.stdin.readline() or "false"):
            raise _Dropped
        self._began = time.perf_counter()

    def _answer(self, answer: dict[str, Any]) -> None:
        print(json.dumps(answer | {"seconds": time.perf_counter() - self._began}), file=self._answers, flush=True)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # PyCont would swallow a KeyboardInterrupt
    with np.errstate(all="ignore"):
        _Worker().serve()
