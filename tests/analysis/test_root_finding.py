"""The routines that are loaded without the rest of `scipy.optimize`."""

import subprocess
import sys

import numpy as np
import pytest

from auxauto._base import optimize


@pytest.mark.parametrize("can_load_alone", [True, False])
def test_they_work_whether_or_not_they_can_be_loaded_alone(can_load_alone, monkeypatch):
    if not can_load_alone:
        monkeypatch.setattr(optimize, "_alone", None)
    brentq, assign = optimize._routines()
    assert brentq(np.cos, 0, 3, xtol=1e-14) == pytest.approx(np.pi / 2, abs=1e-13)
    assert assign(np.array([[4, 1], [2, 9]]))[1].tolist() == [1, 0]
    with pytest.raises(ValueError, match="different signs"):
        brentq(np.cos, 0, 1)


def test_a_continuation_in_memory_loads_no_slow_package_that_it_does_not_need():
    script = (
        "import sys, auxauto as ax, auxauto.studies.execution\n"
        "ax.continue_equilibria(ax.System(ax.models.smith(), ax.Tissue.line(3)), 'T', (0, 1), engine='sparse')\n"
        "slow = {'scipy.optimize', 'scipy.integrate', 'scipy.spatial', 'matplotlib'}\n"
        "sys.exit(sorted(slow & set(sys.modules)) or None)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
