"""Each kind of writer is stopped at each of its file operations in turn: by a kill, by a full disk and by Ctrl-C.

`make test` stops each in one way at a seeded share of its operations. `make test-stops`, which CI runs, does all.
Many stops leave the very same files, and what follows depends on nothing else, so each such folder is checked once,
whichever way of stopping has left it.

The model is r' = (p - q) r - r^3 in two variables. The old result of each writer has q = 0, and the new one q = 0.25.
"""

import functools
import os
import random
import re
import shutil
import tempfile
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path, PurePath

import matplotlib.figure
import numpy as np
import pytest

import auxauto as ax
from auxauto.continuation.scaling.scales import branch_scales
from auxauto.results.storage import journal
from auxauto.studies.whole_run import Wishes, run_whole
from auxauto.views.picture_files import new_picture
from support.stopping import WAYS, contents, left_by_stops, repeatable, restore

OLD, NEW = 0, 0.25
MODEL = """[parameters]
p = -1
q = 0
w = 1
[variables]
x = { production = "(p - q)*x - w*y - x*(x^2 + y^2)", initial = 0 }
y = { production = "w*x + (p - q)*y - y*(x^2 + y^2)", initial = 0 }
"""
BRANCH = """model = "model.toml"
tissue = "line:1"
[continue]
param = "p"
range = [-0.2, 0.4]
max_step = 10
engine = "sparse"
"""
STEPS = """[[track]]
points = "HB1"
param = "w"
range = [0.5, 2]
max_steps = 1
[step]
course = { do = "simulate", point = "EP1", until = 1, every = 0.5 }
[panel]
all = { draw = "diagram" }
"""
USERS_FILES = (
    "notes.txt",
    "engine/notes.txt",
    "steps/course/notes.txt",
    "cases/w=2/notes.txt",
    "data/mine.csv",
    "engine/correction/notes.txt",
)
PARTS = ("", "steps/course", "curves/HB1", "branches/BP1+", "branches/BP1-")


class Writers:
    """Each takes the folder, the value of q, and `overwrite` or `resume`."""

    def __init__(self, base):
        self.base = base
        for name, text in (("model.toml", MODEL), ("branch.toml", BRANCH), ("run.toml", BRANCH + STEPS)):
            (base / name).write_text(text)
        self.system = ax.System(ax.Model.read(base / "model.toml"), ax.Tissue.line(1))
        rate = {"x": {"production": "(p - q)*x - x^3", "initial": 0}}
        self.pitchfork = ax.System(ax.Model("pitchfork", {"p": 0, "q": 0}, rate), ax.Tissue.line(1))
        self.branches = {q: self.branch(None, q) for q in (OLD, NEW)}

    def branch(self, out, q, last=0.4, **how):
        return ax.continue_equilibria(
            self.system, "p", (-0.2, last), parameters={"q": q}, max_step=10, engine="sparse", out=out, **how
        )

    def extension(self, out, q, **_):
        self.branch(out, NEW, last=0.4 if q == NEW else 0.1, resume=True)

    def curve(self, out, q, **how):
        ax.continue_bifurcation(self.branches[q]["HB1"], "w", (0.5, 2), max_steps=2, engine="sparse", out=out, **how)

    def orbits(self, out, q, **how):
        ax.continue_orbits(self.branches[q]["HB1"], max_steps=2, intervals=5, out=out, **how)

    def simulation(self, out, q, **how):
        ax.simulate(self.system, 0.002, every=0.001, initial={"x": 0.1}, parameters={"q": q}, out=out, **how)

    def saving(self, out, q, **how):
        self.branches[q].save(out, **how)

    def loop(self, out, q, **how):
        ax.hysteresis(self.pitchfork, "p", (0.2, 0.4), parameters={"q": q}, max_step=10, max_steps=5, out=out, **how)

    def diagram(self, out, q, **how):
        ax.continue_equilibria(
            self.pitchfork,
            "p",
            (q - 0.01, 0.4),
            parameters={"q": q},
            depth=1,
            max_step=10,
            max_steps=3,
            engine="sparse",
            out=out,
            **how,
        )

    def census(self, out, q, **how):
        ax.find_patterns(self.pitchfork, parameters={"q": q, "p": 1}, starts=2, workers=1, out=out, **how)

    def run(self, out, q, **how):
        run_whole(self.base / "run.toml", out, Wishes(**how), {"q": q}, None)

    def sweep(self, out, q, **how):
        ax.sweep(self.base / "branch.toml", {"w": [1, 2]}, parameters={"q": q}, out=out, workers=1, **how)


@pytest.fixture(scope="module")
def writers(tmp_path_factory):
    return Writers(tmp_path_factory.mktemp("input"))


@pytest.fixture(autouse=True)
def quick_and_regular(monkeypatch):
    """Pictures are a few bytes, and writers save after each step, not by the clock, so that all runs are alike."""

    def draw(_, path, **__):
        with new_picture(path) as draft:
            draft.write_text("a picture")

    monkeypatch.setattr("auxauto.views.api.save_figure", draw)
    monkeypatch.setattr("auxauto.studies.sweeps.sweep_writer.save_overlay", lambda _, path, *__: draw(_, path))
    monkeypatch.setattr(matplotlib.figure.Figure, "savefig", lambda _, path, **__: path.write_text("a figure"))
    monkeypatch.setattr(matplotlib.figure.Figure, "draw_without_rendering", lambda _: None)
    monkeypatch.setattr("auxauto.studies.sweeps.sweep_writer._SHARE_OF_TIME_FOR_THE_TABLE", np.inf)
    monkeypatch.setattr("auxauto.multistability.census_run._SHARE_OF_TIME_FOR_COMMITS", np.inf)
    monkeypatch.setattr("auxauto.results.recorder.SECONDS_BETWEEN_COMMITS", 0)


def once_for_the_same_bytes(read):
    """Each file is still read from the disk. One that is missing or damaged gets to the real reader every time."""
    found = {}

    def read_once(source):
        if not Path(source).is_file():
            return read(source)
        if (key := (Path(source).name, Path(source).read_bytes())) not in found:
            found[key] = read(source)
        return found[key]

    return staticmethod(read_once)


@pytest.fixture(autouse=True)
def no_needless_work(monkeypatch):
    """Pure functions are evaluated once. Nothing waits for the disk, since no stop here is a power cut."""
    parse, parsed, scales = ax.Model.__init__, {}, {}

    def parse_once(model, *arguments, **tables):
        if (key := repr((arguments, tables))) not in parsed:
            parse(model, *arguments, **tables)
            parsed[key] = vars(model)
        vars(model).update(parsed[key])

    def choose_once(system, parameter, state, bounds):
        if (key := (repr(dict(system.parameters)), parameter, state.tobytes(), tuple(bounds))) not in scales:
            scales[key] = branch_scales(system, parameter, state, bounds)
        return scales[key]

    monkeypatch.setattr(ax.Model, "__init__", parse_once)
    for kind in (ax.Model, ax.Tissue):
        monkeypatch.setattr(kind, "read", once_for_the_same_bytes(kind.read))
    monkeypatch.setattr(journal, "enclosing", functools.cache(journal.enclosing))  # all paths here are absolute
    monkeypatch.setattr(PurePath, "__truediv__", functools.lru_cache(None, typed=True)(PurePath.__truediv__))
    # BLAS has one thread in the tests already.
    monkeypatch.setattr("auxauto._base.arrays.threadpool_limits", lambda *_: nullcontext())
    for module in ("starts.equilibria", "starts.switching", "steady_computation"):
        monkeypatch.setattr(f"auxauto.continuation.{module}.branch_scales", choose_once)
    monkeypatch.setattr(os, "fsync", lambda _: None)


@pytest.fixture
def scratch(tmp_path):
    """A folder in memory where the system offers one, since the stops make and remove files all the time."""
    with tempfile.TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else tmp_path) as folder:
        yield Path(folder).resolve()


@dataclass(frozen=True)
class Seen:
    """One result, as it loads."""

    q: float
    complete: bool
    points: tuple
    rows: tuple = ()

    @classmethod
    def of(cls, result):
        if result.kind == "patterns":
            reached = [round(result[label].state["x"].item(), 8) for label in result.outcomes]
            return cls(result.system.parameters["q"], result.complete, tuple(enumerate(reached)))
        columns = [*result.parameters.values(), *result.states.values(), *result.norms.values()]
        rows = np.column_stack([result.times, *columns] if result.kind == "simulation" else columns)
        points = [(p.type, round(p.parameters["p"], 8)) for p in getattr(result, "points", ()) if p.type != "EP"]
        return cls(result.system.parameters["q"], result.complete, tuple(points), tuple(map(tuple, rows.round(8))))


def seen_in(folder):
    """All the results that the folder opens as. A folder that has none may say so, but may not be damaged."""
    found = {}
    for part in PARTS:
        try:
            result = ax.load(folder / part)
        except ax.InputError as error:
            assert "not an auxauto result" in str(error) or "no result of its own" in str(error)
            continue
        if not hasattr(result, "cases"):
            found[part] = Seen.of(result)
            continue
        cases = {case.folder.name: Seen.of(branch) for case in result.cases for branch in case.results.values()}
        assert {row["case"]: round(row["p"], 8) for row in result.table if row["type"] == "HB"} == {
            name: case.q for name, case in cases.items()
        }
        assert result.complete == (len(cases) == 2)
        found |= cases
    return found


def is_part_of(seen, whole, is_on_the_same_steps):
    """A simulation that is interrupted adds the moment at which it was."""
    return all(
        part.q == whole[name].q
        and set(part.points) <= set(whole[name].points)
        and (not part.complete or part.points == whole[name].points)
        and (not is_on_the_same_steps or set(part.rows[: None if part.complete else -1]) <= set(whole[name].rows))
        for name, part in seen.items()
    )


CASES = [
    *(
        (kind, begins)
        for kind in ("branch", "curve", "orbits", "simulation", "run", "sweep")
        for begins in ("new", "over")
    ),
    ("saving", "over"),
    ("loop", "new"),
    ("diagram", "over"),
    ("census", "over"),
    ("extension", "over"),
]
A_SHARE = [(*case, way, 32) for case, way in zip(CASES, cycle(WAYS))]
ALL = [pytest.param(*case, way, 1, marks=pytest.mark.stops) for case in CASES for way in WAYS]
PASSED = set()


@pytest.mark.parametrize(("kind", "begins", "way", "one_in"), A_SHARE + ALL)
def test_a_stopped_writer_leaves_the_old_result_or_a_true_part_of_the_new(
    kind, begins, way, one_in, writers, scratch, request
):
    if kind == "orbits":
        request.getfixturevalue("auto")
    write, before, out = getattr(writers, kind), scratch / "before", scratch / "out"
    how = {"overwrite": True} if begins == "over" else {}
    if begins == "over":
        with repeatable(10**6):
            write(before, OLD)
    for name in USERS_FILES:
        (before / name).parent.mkdir(parents=True, exist_ok=True)
        (before / name).write_text(f"my {name}")
    old, old_files = seen_in(before), contents(before)
    write(shutil.copytree(before, out), NEW, **how)
    new, names = seen_in(out), contents(out).keys()
    assert {part.q for part in new.values()} == {NEW} and all(part.complete for part in new.values()) and new != old

    choose, checked, recovered = random.Random(f"{kind} {begins} {way}"), 0, {}
    restore(out, old_files)
    stops = left_by_stops(lambda: write(out, NEW, **how), out, way, choose.randrange(one_in), one_in)
    for operation, files in stops.items():
        tries_resuming = kind not in ("simulation", "sweep", "saving", "extension") and choose.random() < 0.5
        if (situation := hash((kind, begins, frozenset(files.items()), tries_resuming))) in PASSED:
            continue
        restore(out, files)
        seen, where = seen_in(out), f"stopped at operation {operation}"
        if begins == "over" and kind not in ("sweep", "extension"):
            assert seen in (old, new), where
        else:
            assert seen == old or is_part_of(seen, new, kind != "extension"), where
            assert seen or kind != "extension", where

        has_begun = (out / ".incoming/summary.json").exists() or seen != old or begins == "new"
        resumes = kind == "extension" or (tries_resuming and has_begun)
        again_how = {"resume": True} if resumes else {} if kind == "sweep" and not how else {"overwrite": True}
        with repeatable(2 * 10**6):
            write(out, NEW, **again_how)
        if (key := frozenset((files := contents(out)).items())) not in recovered:
            recovered[key] = seen_in(out)
        again = recovered[key]
        assert again == new or (resumes and again.keys() == new.keys() and is_part_of(again, new, False)), where
        added_or_lost = files.keys() ^ names
        if resumes and kind == "orbits":  # AUTO's files of a resumed run lie in a folder of their own
            added_or_lost = {name for name in added_or_lost if not re.match(r"engine/(resume|run)-|engine/corr", name)}
        assert all(part.complete for part in again.values()) and not added_or_lost, where
        assert [Path(out, name).read_text() for name in USERS_FILES] == [f"my {name}" for name in USERS_FILES], where
        PASSED.add(situation)
        checked += 1
    assert stops and max(stops) + one_in > 15
    print(f"{kind}, {begins}, {way}: {len(stops)} stops, {checked} folders checked")
