"""Fields in commands, run files and sweeps."""

import json
import pickle
from pathlib import Path

import pytest

import auxauto as ax
from auxauto.studies.run_file import read_run
from auxauto.studies.steps import Resolver
from auxauto.studies.sweeps.cases import Task, compute
from auxauto.studies.whole_run import Wishes, run_whole
from support.problems import values
from support.sweeps import folds
from support.sweeps import no_diagrams as no_diagrams
from support.tissue_files import saved

# The cells do not interact, and each has its fold at p = (1 + its number) * q.
MODEL = (
    '[parameters]\np = 9\nr = 0\n[fields]\nq = 0\n[variables.u]\nrate = "p - q*(1 + x) - r - (u - 1)^2"\ninitial = 3\n'
)
HEAD = 'model = "m.toml"\ntissue = "t.json"\n'
BRANCH = '[continue]\nparam = "p"\nrange = [9, -1]\nmax_folds = 1\nengine = "sparse"\n'
SYSTEM = "--model study/m.toml --tissue study/t.json"
CONTINUE = "continue --param p --range 9 -1 --max-folds 1 --engine sparse"


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch, no_diagrams):
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()
    tissue_at([0, 1, 2])
    saved(Path("study/m.toml"), MODEL)
    saved(Path("study/q.csv"), "cell,low,high\n1,0.25,2\n")


def tissue_at(places):
    tissue = ax.Tissue.graph([(0, 1), (1, 2)], positions=[(place, 0) for place in places])
    tissue.save("study/t.json", overwrite=True)


def steps_of(text):
    return Resolver(Path("study")).steps(read_run(saved(Path("study/run.toml"), text)))


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ("0", [1, 0, 0]),
        ("2.0", [2, 2, 2]),
        ('"1-2"', [0, 1, 1]),
        ("[0, 2]", [1, 0, 1]),
        ("{ 2 = 0.5 }", [0, 0, 0.5]),
        ('"q.csv,column=high"', [0, 2, 0]),
        ('{ source = "q.csv", column = "high", equals = [2] }', [0, 1, 0]),
    ],
)
def test_a_run_file_names_cells_or_a_table_beside_it(entry, expected):
    assert steps_of(f"{HEAD}fields.q = {entry}\n{BRANCH}")["continue"].system.fields["q"].tolist() == expected


def test_a_step_replaces_the_files_fields_and_its_own_model_takes_only_those_that_it_has():
    step = '[step.{}]\ndo = "simulate"\nuntil = 1\n{}\n'.format
    steps = steps_of(HEAD + "fields.q = 0\n" + step("a", "") + step("b", "fields.q = 2") + step("c", 'model = "smith"'))
    assert [step.system.fields["q"].argmax() for step in (steps["a"], steps["b"])] == [0, 2]
    assert not steps["c"].system.fields


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEAD}fields.Q = 0\n{BRANCH}", "Unknown field 'Q'.*Did you mean 'q'"),
        (f'{HEAD}fields.Q = 0\n{BRANCH}model = "m.toml"\n', "Unknown field 'Q'.*Did you mean 'q'"),
        (f"{HEAD}fields.q = [0, 0, 1]\n{BRANCH}", "fields.q.*Give cells"),
        (f"{HEAD}fields.q = true\n{BRANCH}", "fields.q.*Give cells"),
        (f"{HEAD}parameters.q = 1\n{BRANCH}", "q is a field"),
        (f'{HEAD}{BRANCH}[step.a]\ndo = "simulate"\nuntil = 1\npoint = "LP1"\nfields.q = 0', "brings its own fields"),
    ],
)
def test_a_field_that_would_have_no_effect_or_is_ambiguous_is_refused(text, cause):
    with pytest.raises(ax.InputError, match=cause):
        steps_of(text)


def test_a_fingerprint_follows_the_values_of_fields_and_the_positions_that_a_model_uses():
    def fingerprint(entry="1"):
        return steps_of(f"{HEAD}fields.q = {entry}\n{BRANCH}")["continue"].fingerprint

    smith = HEAD.replace("m.toml", "smith") + BRANCH.replace('"p"', '"T"')
    before, plain = fingerprint(), steps_of(smith)["continue"].fingerprint
    assert before == fingerprint('"q.csv,equals=2"') != fingerprint("2")
    tissue_at([0, 1, 3])
    assert fingerprint() != before and steps_of(smith)["continue"].fingerprint == plain


def test_commands_take_fields_and_keep_them_with_a_result(cli):
    done = cli(f"{CONTINUE} {SYSTEM} --field q=study/q.csv,column=high --out b")
    assert values(ax.load("b"), "LP") == pytest.approx([4]) and "numbers of the column 'high'" in done.stderr
    assert "other values of the field q" in cli(f"{CONTINUE} {SYSTEM} --field q=1 --out b --resume").stderr
    for words in (f"{CONTINUE} --point LP1", "simulate --until 1 --point LP1"):
        assert "brings its own fields" in cli(f"{words} --from b --field q=1 --out other").stderr
    assert cli(f"simulate {SYSTEM} --field q=2 --set p=4 --until 50 --every 5 --out s").returncode == 0
    assert ax.load("s").end["u"] == pytest.approx([3, 3, 2])
    report = json.loads(cli("tissue study/t.json --model study/m.toml --field q=0+2 --json --plot q.png").stdout)
    assert report["fields"] == {"q": {"min": 0, "max": 1, "nonzero": 2}} and Path("q.png").exists()


def test_a_run_tracks_a_fold_with_the_field_of_the_command_and_resumes_with_no_other(cli):
    track = '[[track]]\npoints = "LP1"\nparam = "r"\nrange = [0, 0.2]\n'
    saved(Path("study/run.toml"), f"{HEAD}{BRANCH}fields.q = 0\n{track}")
    assert cli("run study/run.toml --field q=study/q.csv,column=low --out r").returncode == 0
    curve = ax.load("r/curves/LP1").parameters
    assert curve["p"] == pytest.approx(0.5 + curve["r"]) and curve["r"].max() == pytest.approx(0.2)
    assert "other values of the field q" in cli("run study/run.toml --out r --resume").stderr


def test_a_panel_of_the_files_system_has_its_fields():
    path = saved(Path("study/run.toml"), f'{HEAD}fields.q = 2\n[panel.a]\ndraw = "xi"\n')
    sources = run_whole(path, Path("r"), Wishes(), {}, None).sources
    assert sources.system().fields["q"].tolist() == [0, 0, 1]


def test_a_sweep_varies_the_source_of_a_field_and_knows_when_its_table_has_changed(cli):
    saved(Path("study/run.toml"), f"{HEAD}fields.q = 0\n{BRANCH}")
    words = "sweep study/run.toml --vary field.q=2,study/*.csv,column=high --workers 1 --out s"
    assert cli(words).returncode == 0
    assert [case.values["field.q"] for case in ax.load("s").cases] == [2, "study/q.csv,column=high"]
    assert folds(ax.load("s")) == pytest.approx([3, 4])
    saved(Path("study/q.csv"), "cell,high\n1,3\n")
    assert "other values of the field q" in cli(words).stderr
    assert "both set and varied" in cli(f"{words} --field q=1").stderr


def test_a_case_is_computed_where_its_table_is_not():
    steps = steps_of(f'{HEAD}fields.q = "q.csv,column=high"\n{BRANCH}')
    sealed = pickle.dumps(Task(read_run(Path("study/run.toml")), steps))
    Path("study").rename("elsewhere")
    rows = compute(pickle.loads(sealed)).record.rows
    assert [row["p"] for row in rows if row["label"] == "LP1"] == pytest.approx([4])
