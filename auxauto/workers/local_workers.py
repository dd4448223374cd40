"""A Dask cluster on this machine, which admits only its owner."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from auxauto._base.processes import start_python, uninterrupted
from auxauto.errors import NoWorkersError

_LOOPBACK = "127.0.0.1"
_RESTARTS_WITHOUT_A_RESULT = 12
# Dask's measurements of itself, which no one reads here, would interrupt each task a thousand times a second.
# Its web pages ask for no key, so it gets none.
_UNWATCHED: dict[str, Any] = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.tick.interval": "1s",
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
# Collecting garbage as often as Python does by default would add half to the time of the imports.
_WORKER = "import gc; gc.set_threshold(200_000); from distributed.cli.dask_worker import main; main()"


class LocalWorkers:
    """Local workers are programs that we start, and start again if they die."""

    def __init__(self, address: str, security: Any, folder: Path) -> None:
        self.address, self.security, self.restarts = address, security, 0
        self._folder = folder
        self._processes: list[subprocess.Popen[bytes]] = []
        # Only its owner can enter the folder, whereas anyone can read a command line.
        self._keys = {
            "--tls-ca-file": security.tls_ca_file,
            "--tls-cert": security.tls_worker_cert,
            "--tls-key": security.tls_worker_key,
        }
        for option, text in self._keys.items():
            (folder / option.lstrip("-")).write_text(text, encoding="ascii")

    def add(self) -> None:
        with uninterrupted():  # or Ctrl-C could leave a worker that stop() does not know
            self._processes.append(self._start())

    def replace_the_dead(self) -> None:
        for k, process in enumerate(self._processes):
            if process.poll() is not None:
                self.restarts += 1
                if self.restarts > _RESTARTS_WITHOUT_A_RESULT * len(self._processes):
                    said = (self._folder / "log").read_text("utf-8", errors="replace").strip().splitlines()[-1:]
                    raise NoWorkersError(f"The workers keep dying. Their last words: {said}. Try --workers 1.")
                with uninterrupted():
                    self._processes[k] = self._start()

    def stop(self) -> None:
        for process in self._processes:
            process.kill()
            process.wait()

    def _start(self) -> subprocess.Popen[bytes]:
        options = f"--host {_LOOPBACK} --dashboard-address {_LOOPBACK}:0 --no-dashboard --nthreads 1 --no-nanny"
        options += " --protocol tls --memory-limit 0 --death-timeout 60"
        keys = [f"{option}={self._folder / option.lstrip('-')}" for option in self._keys]
        settings = {f"DASK_{key.upper().replace('.', '__').replace('-', '_')}": str(v) for key, v in _UNWATCHED.items()}
        with (self._folder / "log").open("ab") as log:
            return start_python(
                ["-c", _WORKER, self.address, *options.split(), *keys],
                environment=settings | {"TMPDIR": str(self._folder)},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                # Ctrl-C is for the run, which then ends its workers. If it is killed, they lose their scheduler.
                hears_ctrl_c=False,
            )


@contextmanager
def local_workers(count: int) -> Iterator[LocalWorkers]:
    """Start a cluster on this machine. Whoever connects must show a key that is made for this cluster alone."""
    import dask
    from distributed import LocalCluster

    with (
        tempfile.TemporaryDirectory(prefix="auxauto-", ignore_cleanup_errors=True) as folder,
        # No worker is handed a second task while another might soon be free.
        dask.config.set({"distributed.scheduler.worker-saturation": 1.0, "temporary-directory": folder}),
        dask.config.set(_UNWATCHED),
        LocalCluster(
            n_workers=0,
            host=_LOOPBACK,
            scheduler_port=0,
            protocol="tls://",
            security=True,
            dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
    ):
        workers = LocalWorkers(cluster.scheduler_address, cluster.security, Path(folder))
        try:
            for _ in range(count):
                workers.add()
            yield workers
        finally:
            workers.stop()
