"""Compiling and linking under the rules of macOS."""

import shlex
import tomllib

import pytest

import auxauto as ax
from auxauto._base import compiler as compilers
from auxauto.engines.auto07p.installation import find_fortran_runtime
from support.other_systems import macos  # noqa: F401
from support.sweeps import MODEL

pytestmark = pytest.mark.usefixtures("macos")


def program(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


def apples_compiler(path, real):
    """It refuses what Apple's clang or, by its manual, Apple's ld does not know. A real compiler does the rest."""
    unknown = "-fopenmp|-fcx-limited-range|-march=native|-Wl,--*|-l:*|-static|*.so|*.so.*"
    return program(path, f'for word; do case $word in {unknown}) exit 1;; esac; done\nexec {shlex.join(real)} "$@"')


@pytest.mark.parametrize("has_tools", [False, True])
def test_the_stub_that_opens_a_dialog_is_no_compiler(has_tools, tmp_path, monkeypatch):
    (tmp_path / "tools" / "usr" / "bin").mkdir(parents=True)
    gcc = program(tmp_path / "gcc", f": > '{tmp_path}/dialog'; exit 1")
    program(tmp_path / "xcode-select", f"echo '{tmp_path}/tools'" if has_tools else "exit 2")
    monkeypatch.setattr(compilers, "_APPLES_PROGRAMS", tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    if has_tools:
        assert compilers.find_compiler() == [gcc]
        return
    trajectory = ax.simulate(ax.System(ax.Model("fold", **tomllib.loads(MODEL)), ax.Tissue.line(1)), until=1)
    assert trajectory.complete and not (tmp_path / "dialog").exists()
    with pytest.raises(ax.EngineUnavailableError, match="xcode-select --install"):
        compilers.find_compiler()


def test_a_library_is_built_without_the_flags_that_only_gcc_knows(compiler, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", apples_compiler(tmp_path / "cc", compiler))
    flags = ("-fcx-limited-range", *compilers.flags_for_speed())
    assert compilers.shared_library("a test", {"a.c": "int twice(int n) { return 2 * n; }"}, flags).twice(21) == 42


def test_auto_is_linked_by_gfortran_with_no_option_for_the_linker(auto, compiler, tmp_path, monkeypatch):
    runtime = find_fortran_runtime(compiler)
    # Like gfortran, this adds the Fortran runtime, and tells the program where that lies.
    added = shlex.join([str(runtime), "-lm", f"-Wl,-rpath,{runtime.parent}", "-Wl,--allow-shlib-undefined"])
    linker = f'printf "%s\\n" "$@" > \'{tmp_path}/words\'\nexec {shlex.join(compiler)} "$@" {added}'
    monkeypatch.setenv("CC", apples_compiler(tmp_path / "cc", compiler))
    system = ax.System(ax.Model("fold", **tomllib.loads(MODEL)), ax.Tissue.line(1), q=0.25)
    monkeypatch.setenv("FC", "/not/there")
    with pytest.raises(ax.EngineUnavailableError, match="brew install gcc"):
        ax.continue_equilibria(system, "p", (2, -1), engine="auto07p")
    monkeypatch.setenv("FC", program(tmp_path / "gfortran", linker))
    branch = ax.continue_equilibria(system, "p", (2, -1), max_folds=1, engine="auto07p")
    assert branch["LP1"].parameters["p"] == pytest.approx(0.25) and "linked as shipped" in branch.notes[0]
    words = (tmp_path / "words").read_text().splitlines()
    assert [word for word in words if not word.endswith((".o", ".a"))] == ["-fopenmp", "-o", "auto"]
