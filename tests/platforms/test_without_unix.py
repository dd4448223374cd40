"""The commands run without `resource`, `fcntl`, forks, Unix's signals and a compiler, as they must on Windows."""

import json
import os
import subprocess
import sys

import pytest

import auxauto as ax
from support.sweeps import folds, run_file  # noqa: F401

# Each Python that the commands start runs this first.
HIDING = """
import multiprocessing, os, signal, sys
{loaded_first}
sys.modules.update(resource=None, fcntl=None)
for name in "fork forkpty register_at_fork killpg setsid sched_getaffinity".split():
    delattr(os, name)
for name in "SIGALRM SIGHUP alarm setitimer pthread_sigmask".split():
    delattr(signal, name)
multiprocessing.set_start_method("spawn")
"""
# It has no guard for __main__, as a user's script may not. One process runs all commands, since loading takes longest.
SCRIPT = """
import contextlib, importlib, io, json, os, pkgutil, sys
assert not hasattr(os, "fork")
import auxauto
from auxauto.cli.main import main
from auxauto.views import picture_files

picture_files.DOTS_PER_INCH = 30
answers = {}
for command in sys.argv[1:]:
    sys.argv[1:] = command.split()
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            main()
        except SystemExit as stop:
            assert not stop.code, command
    answers[command.split()[0]] = printed.getvalue()
for module in pkgutil.walk_packages(auxauto.__path__, "auxauto."):
    # PyDSTool's subclasses load only in its own process, and libSBML is an extra.
    if not any(word in module.name for word in ("__main__", "pydstool", "sbml")):
        importlib.import_module(module.name)
print(json.dumps(answers))
"""
FOLD = "--model fold.toml --tissue line:1"


def run_hidden(folder, commands, loaded_first=""):
    (site := folder / "site").mkdir()
    (site / "sitecustomize.py").write_text(HIDING.format(loaded_first=loaded_first))
    (folder / "script.py").write_text(SCRIPT)
    environment = {name: value for name, value in os.environ.items() if name not in ("CC", "AUTO_DIR")}
    # Python warns of each text file that is opened in the system's encoding, which is no UTF-8 on Windows.
    environment |= {"PYTHONWARNDEFAULTENCODING": "1", "PYTHONIOENCODING": "cp1252"}
    environment |= {"PATH": str(site), "PYTHONPATH": os.pathsep.join([str(site), *sys.path])}
    done = subprocess.run(
        [sys.executable, "script.py", *commands], cwd=folder, env=environment, capture_output=True, encoding="cp1252"
    )
    assert done.returncode == 0, done.stderr
    assert not [line for line in done.stderr.splitlines() if "EncodingWarning" in line and "/auxauto/" in line]
    return json.loads(done.stdout), done.stderr


def test_the_core_commands_need_nothing_of_unix_and_no_compiler(run_file):  # noqa: F811
    folder = run_file.parent
    commands = [
        f"continue {FOLD} --param p --range 2 -1 --max-folds 1 --out \u03b1",
        "track \u03b1 --point LP1 --param q --range 0 1 --out curve",
        f"simulate {FOLD} --until 20 --out motion",
        "export \u03b1 --point LP1 --out fold.csv",
        "run run.toml --out run",
        "run run.toml --out run --overwrite",
        "sweep run.toml --vary q=0.5,1 --workers 2 --out sweep",
        "lemma --model smith --tissue line:4 --json",
    ]
    printed, notes = run_hidden(folder, commands)
    assert "No C compiler was found" in notes
    for name in ("\u03b1", "run"):
        assert ax.load(folder / name)["LP1"].parameters["p"] == pytest.approx(0, abs=1e-9)
    curve = ax.load(folder / "curve")
    assert curve.parameters["p"] == pytest.approx(curve.parameters["q"], abs=1e-8)
    assert ax.load(folder / "motion").states["x"][-1] == pytest.approx(1 + 2**0.5, rel=1e-5)
    assert folds(ax.load(folder / "sweep")) == pytest.approx([0.5, 1])
    assert json.loads(printed["lemma"])["verdict"] == "proved"
    assert not list(folder.rglob(".auxauto*"))


@pytest.mark.slow
def test_workers_and_pydstool_need_nothing_of_unix(run_file):  # noqa: F811
    commands = [
        "sweep run.toml --vary q=0.5,1 --workers 2 --out sweep",
        f"continue {FOLD} --param p --range 2 -1 --max-folds 1 --engine pydstool --out fold",
    ]
    # These two of Dask's libraries choose their calls by the system, and here they must choose those of Linux.
    _, notes = run_hidden(run_file.parent, commands, loaded_first="import locket, psutil")
    assert "on 2 local workers" in notes
    assert folds(ax.load(run_file.parent / "sweep")) == pytest.approx([0.5, 1])
    assert ax.load(run_file.parent / "fold")["LP1"].parameters["p"] == pytest.approx(0, abs=1e-9)
