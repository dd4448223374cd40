"""Folders, names and commands under the rules of Windows."""

import os
import shutil
import subprocess
import tempfile
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import auxauto as ax
from auxauto._base import files, platforms
from auxauto._base.processes import how_it_ended
from auxauto.cli.doctor import run_checks
from auxauto.engines.pydstool import engine as pydstool
from auxauto.results.storage import array_file, journal
from auxauto.results.storage.destination import locked
from auxauto.studies.sweeps.cases import case_names
from auxauto.studies.sweeps.grid import parse_grid
from auxauto.studies.sweeps.sweep_writer import SweepWriter
from support.folders import tree
from support.other_systems import windows  # noqa: F401
from support.sweeps import MODEL, folds, no_diagrams, run_file  # noqa: F401

pytestmark = [pytest.mark.usefixtures("windows", "no_diagrams"), pytest.mark.own_pydstool_worker]
FOLD = ax.Model("fold", **tomllib.loads(MODEL))


def fold(out, q=0.0, **options):
    system = ax.System(FOLD, ax.Tissue.line(1), q=q)
    return ax.continue_equilibria(system, "p", (2, -1), **{"max_folds": 1, "out": out, **options})


def place_of_fold(folder):
    return pytest.approx(ax.load(folder)["LP1"].parameters["p"], abs=1e-9)


def test_a_result_that_is_open_and_mapped_can_be_extended_and_replaced_and_keeps_its_states(tmp_path, monkeypatch):
    monkeypatch.setattr(array_file, "_KEPT_IN_MEMORY", 0)
    short = fold(tmp_path, max_steps=3)
    whole = fold(tmp_path, resume=True)
    states = np.array(whole.states["x"])
    assert isinstance(whole.states["x"], np.memmap)
    fold(tmp_path, 0.5, overwrite=True)
    assert place_of_fold(tmp_path) == 0.5 and not list(tmp_path.glob(".*"))
    assert np.array_equal(whole.states["x"], states) and np.array_equal(short.states["x"][:2], states[:2])


def test_a_file_that_is_open_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    (path := tmp_path / "summary.json").write_text("old")
    monkeypatch.setattr(files, "SECONDS_OF_PATIENCE", 600)
    with path.open() as scanner:
        monkeypatch.setattr(files.time, "sleep", lambda _: scanner.close())
        files.write_whole(path, "new")
    assert tree(tmp_path) == {"summary.json": b"new"}


def test_a_reader_tries_again_if_a_file_is_just_being_moved(tmp_path, monkeypatch):
    fold(tmp_path)
    load, refusals = np.load, [PermissionError(13, "Permission denied")] * 2

    def load_unless_moving(*arguments, **options):
        if refusals:
            raise refusals.pop()
        return load(*arguments, **options)

    monkeypatch.setattr(np, "load", load_unless_moving)
    assert place_of_fold(tmp_path) == 0 and not refusals


@pytest.mark.parametrize("how", ["overwrite", "resume"])
def test_a_table_that_is_open_elsewhere_is_named_before_anything_changes(how, tmp_path):
    fold(tmp_path, max_steps=3)
    before = tree(tmp_path)
    with (tmp_path / "branch.csv").open(), pytest.raises(ax.InputError, match=r"branch\.csv.*open in another program"):
        fold(tmp_path, **{how: True})
    assert tree(tmp_path) == before


def test_a_table_that_is_opened_during_a_replacement_does_not_cost_the_new_result(tmp_path, monkeypatch):
    fold(tmp_path)
    commit, opened = journal.commit, []

    def commit_beside_excel(folder, *arguments):
        opened.extend((folder / "branch.csv").open() for _ in range(folder == tmp_path))
        commit(folder, *arguments)

    with monkeypatch.context() as patch, pytest.raises(PermissionError, match=r"open in another program.*branch\.csv"):
        patch.setattr(journal, "commit", commit_beside_excel)
        fold(tmp_path, 0.5, overwrite=True)
    assert place_of_fold(tmp_path) == 0.5
    opened.pop().close()
    fold(tmp_path, 0.5, resume=True)
    assert place_of_fold(tmp_path) == 0.5 and not list(tmp_path.glob(".*"))


def test_a_sweep_goes_on_while_its_table_is_open_and_writes_that_when_asked_again(run_file, monkeypatch):  # noqa: F811
    out, add, opened = run_file.parent / "sweep", SweepWriter.add, []

    def add_and_look(writer, *arguments):
        writer._table_is_due = 0
        add(writer, *arguments)
        opened.extend((out / "sweep.csv").open() for _ in range(not opened))

    monkeypatch.setattr(SweepWriter, "add", add_and_look)
    with pytest.raises(PermissionError, match=r"sweep\.csv"):
        ax.sweep(run_file, {"q": [0, 0.5, 1]}, out=out, workers=1)
    opened[0].close()
    cases = tree(out / "cases")
    assert folds(ax.sweep(run_file, {"q": [0, 0.5, 1]}, out=out, workers=1)) == pytest.approx([0, 0.5, 1], abs=1e-9)
    assert tree(out / "cases") == cases and (out / "sweep.csv").read_text().count("LP1") == 3


def test_a_second_writer_is_refused_and_leaves_the_lock_of_the_first(tmp_path):
    with locked(tmp_path):
        for _ in range(2):
            with pytest.raises(ax.InputError, match="Another auxauto run"):
                fold(tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("aux", "device"),
        ("runs/NUL.old/first", "device"),
        ("com1", "device"),
        ("line:4", "cannot hold"),
        ("why?", "cannot hold"),
        ("T=1.", "end in a dot"),
        ("x" * 200, "too long"),
    ],
    ids=lambda value: value[:20],
)
def test_a_folder_that_windows_cannot_have_is_refused(name, cause, tmp_path):
    with pytest.raises(ax.InputError, match=cause):
        fold(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_file_is_not_written_to_a_device_or_a_hidden_stream_and_ordinary_names_pass(tmp_path):
    for name in ("aux.json", "line:4.json"):
        with pytest.raises(ax.InputError, match="Windows"):
            ax.Tissue.line(4).save(tmp_path / name)
    ax.Tissue.line(4).save(tmp_path / "auxin 1.json")
    assert list(tree(tmp_path)) == ["auxin 1.json"]
    for path in (r"C:\Users\J\u00f6rg\..\auxin", r"\\server\share\con2", r"D:.\out"):
        platforms.check_path(Path(path))


def test_a_step_with_the_name_of_a_device_is_refused_before_the_run_begins(run_file, cli):  # noqa: F811
    run_file.write_text(run_file.read_text() + '[step.aux]\ndo = "simulate"\nuntil = 1\n')
    done = cli("run run.toml --out run")
    assert done.returncode == 2 and "'aux' for a device" in done.stderr and not Path("run").exists()


@given(st.lists(st.text("aAbB. :*\\/\u00e9", min_size=1, max_size=3), min_size=1, max_size=8, unique=True))
def test_the_cases_of_a_sweep_have_names_that_every_system_takes_and_tells_apart(values):
    names = case_names([{"field.kind": value} for value in values])
    assert len({name.lower() for name in names}) == len(values)
    assert not any(name.endswith((".", " ")) or set(name) & set('<>:"/\\|?*') for name in names)


def test_drive_letters_are_neither_ranges_nor_kinds_of_tissue(tmp_path, monkeypatch):
    assert parse_grid({"tissue.keep": r"C:\a.csv,D:/b.csv"}, tmp_path) == {"tissue.keep": [r"C:\a.csv", "D:/b.csv"]}
    monkeypatch.chdir(tmp_path)
    ax.Tissue.line(4).save("cells.json")
    shutil.copy("cells.json", r"C:\my data\cells.json")  # on Linux this is one name
    assert ax.Tissue.read(r"C:\my data\cells.json,largest").cells == 4


@pytest.mark.parametrize("path", [r"C:\data\cells.tif", r"new\tissue.json"])
def test_a_backslash_between_double_quotes_in_a_run_file_is_explained(path, run_file, cli):  # noqa: F811
    run_file.write_text(run_file.read_text().replace("line:1", path))
    done = cli("run run.toml --out run")
    assert done.returncode == 2 and "in single quotes" in done.stderr


def test_commands_are_quoted_for_cmd_and_powershell():
    words = ["auxauto", "switch", r"C:\runs\a", "sweep\\cases\\T=1,D=2", "my runs\\", "--range", "-0.5"]
    assert platforms.command_line(words) == r'auxauto switch C:\runs\a "sweep\cases\T=1,D=2" "my runs\\" --range -0.5'
    assert platforms.command_words(r'"C:\Program Files\gcc.exe" -m64') == [r"C:\Program Files\gcc.exe", "-m64"]


@given(st.text('a\\" ', max_size=6))
def test_a_word_with_spaces_is_quoted_as_the_c_runtime_reads_it(text):
    assert platforms.command_line([f" {text}"]) == subprocess.list2cmdline([f" {text}"])


def test_the_exit_statuses_of_windows_are_understood():
    assert how_it_ended(0xC0000005) == "ended with status 0xc0000005"
    with pytest.raises(KeyboardInterrupt):
        how_it_ended(0xC000013A)


@pytest.mark.slow
def test_pydstool_leaves_each_folder_so_that_it_can_be_removed(windows, monkeypatch):  # noqa: F811
    trace, removed = pydstool.PyDSTool.trace, []

    def trace_elsewhere(engine, request):
        windows.watch_children()
        folder = Path(tempfile.mkdtemp())
        try:
            yield from trace(engine, replace(request, folder=folder))
        finally:
            assert os.listdir(folder)  # noqa: PTH208
            shutil.rmtree(folder)
            removed.append(folder)

    monkeypatch.setattr(pydstool.PyDSTool, "trace", trace_elsewhere)
    assert fold(None, engine="pydstool")["LP1"].parameters["p"] == pytest.approx(0, abs=1e-9) and removed


@pytest.mark.slow
def test_the_doctor_finds_no_fault_in_the_lack_of_a_compiler_and_of_auto(cli, tmp_path, monkeypatch):
    monkeypatch.delenv("CC")
    monkeypatch.setenv("PATH", str(tmp_path))
    checks = {check.name: check for check in run_checks()}
    assert not any(check.is_fault for check in checks.values())
    assert [checks[f"engine {name}"].status for name in ("auto07p", "pydstool", "sparse")] == ["absent", "ok", "ok"]
    assert not any("Debian" in check.detail for check in checks.values())
    monkeypatch.setattr("auxauto.cli.doctor.run_checks", checks.values)
    done = cli("doctor --install")
    assert done.returncode == 0 and "absent  C compiler" in done.stdout and "nothing to install" in done.stderr
