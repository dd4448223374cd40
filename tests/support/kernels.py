"""A real Jupyter kernel, and what its cells put out."""

import os
from contextlib import contextmanager

from jupyter_client.manager import start_new_kernel

_OUTPUTS = ("stream", "display_data", "update_display_data", "execute_result", "error")


class Kernel:
    def __init__(self, manager, client):
        self._manager, self._client = manager, client

    def run(self, code, interrupt_at=None):
        """Return a cell's outputs in order, each with its "type". It is interrupted once one has the given text."""
        outputs = []

        def take(message):
            nonlocal interrupt_at
            if message["msg_type"] in _OUTPUTS:
                outputs.append({"type": message["msg_type"], **message["content"]})
                if interrupt_at and interrupt_at in outputs[-1].get("data", {}).get("text/plain", ""):
                    interrupt_at = None
                    self._manager.interrupt_kernel()

        reply = self._client.execute_interactive(code, output_hook=take, timeout=600)["content"]
        assert reply["status"] == "ok", "\n".join(reply["traceback"])
        return outputs

    def value(self, expression):
        return self.run(expression)[-1]["data"]["text/plain"]


@contextmanager
def started_kernel(folder):
    """The kernel has the back end for figures that users get, and none of the settings of whoever runs the tests."""
    environment = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}
    manager, client = start_new_kernel(cwd=str(folder), env=environment | {"IPYTHONDIR": str(folder / ".ipython")})
    try:
        yield Kernel(manager, client)
    finally:
        client.stop_channels()
        manager.shutdown_kernel()
