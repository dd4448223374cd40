"""Lets runs of PyDSTool take over each other's worker process, since loading takes longer than most runs."""

from auxauto.engines.pydstool.process import WorkerProcess

_idle = []


class LentWorker:
    """Stands in for `WorkerProcess`. It borrows an idle process, and `close` gives that back if it is sound."""

    def __init__(self):
        self._worker = self._folder = None

    def answers(self, task, folder):
        self._worker = self._worker or (_idle.pop() if _idle else WorkerProcess())
        self._folder = folder
        return self._worker.answers(task, folder)

    def close(self):
        worker, self._worker = self._worker, None
        if worker is None or worker._process.poll() is not None:
            return
        # The worker is one step ahead. It must not write that step after the run has ended.
        if worker._is_owed_answer and "stop" not in worker._receive(self._folder):
            worker._send(False)
        worker._is_owed_answer = False
        _idle.append(worker)
