"""The process for symbolic work. The tests of the lemma cover its time limit."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import auxauto as ax
from auxauto.theory.symbolic import time_limit, worker
from auxauto.theory.symbolic.time_limit import within
from support.processes import wait_until


def own_process():
    (process,), _ = within(30, lambda: [os.getpid()])
    return process


def test_one_process_serves_again_whatever_the_work_prints_or_raises_and_a_dead_one_is_replaced():
    first = own_process()
    assert within(30, lambda: [print("noise", flush=True), os.getpid()]) == ([None, first], "")
    with pytest.raises(ax.InputError, match="whole number"):
        within(30, lambda: [ax.errors.whole_number(0.5, "It")])
    assert own_process() == first != os.getpid()
    assert within(30, lambda: [os.kill(os.getpid(), signal.SIGKILL)]) == ([], "its process was killed by signal 9")
    assert own_process() != first


def test_the_parent_ends_work_that_outgrows_the_limit_where_the_system_does_not():
    def work():
        import mmap
        import resource

        hard = resource.getrlimit(resource.RLIMIT_AS)[1]
        resource.setrlimit(resource.RLIMIT_AS, (hard, hard))
        yield "begun"
        with mmap.mmap(-1, worker.MOST_BYTES + 2**28):
            time.sleep(600)

    assert within(300, work) == (["begun"], "cut off for lack of memory")


def test_ctrl_c_ends_the_work():
    process, parent = own_process(), os.getpid()
    with pytest.raises(KeyboardInterrupt):
        within(300, lambda: [os.kill(parent, signal.SIGINT), time.sleep(600)])
    assert not psutil.pid_exists(process)


def test_a_process_that_cannot_start_says_why(monkeypatch):
    monkeypatch.setattr(time_limit, "_idle", {})
    monkeypatch.setenv("PYTHONHASHSEED", "bogus")
    with pytest.raises(ax.ComputationError, match="ended with status 1 before it began"):
        within(30, lambda: [1])


@pytest.mark.slow
def test_endless_arithmetic_ends_even_if_the_parent_is_killed(tmp_path):
    script = """
import os, pathlib
from auxauto.theory.symbolic.time_limit import within
def work():
    pathlib.Path(folder, str(os.getpid())).touch()
    os.kill(os.getppid(), 9)
    yield pow(3, 10**100_000, 10**100_000 + 1)
folder = os.getcwd()
within(0.5, work)
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -signal.SIGKILL
    orphan = psutil.Process(int(next(tmp_path.iterdir()).name))
    wait_until(lambda: not orphan.is_running() or orphan.status() == psutil.STATUS_ZOMBIE)
