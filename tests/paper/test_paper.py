import json
import re
import signal
from pathlib import Path

import pytest

import auxauto as ax
from auxauto.paper.claims import as_printed
from auxauto.paper.stable_stretches import inner_stretches, stretches
from auxauto.studies.run_file import read_run, shipped_run_files
from auxauto.studies.steps import Resolver
from support.processes import wait_until

FIGURES = [f"fig{number:02}" for number in range(1, 13)]


def verdicts(claims, figure, words):
    return [(c["computed"], c["verdict"]) for c in claims if c["figure"] == figure and words in c["claim"]]


def claims_in_the_manual(figure=r"\d+"):
    lines = (Path(__file__).parents[2] / "docs/paper.md").read_text().splitlines()
    return [line.strip("| ").replace("**", "").split(" | ") for line in lines if re.match(rf"\| {figure} \|", line)]


@pytest.mark.parametrize("name", shipped_run_files())
def test_each_shipped_run_file_is_valid_at_full_size(name):
    run = read_run(shipped_run_files()[name])
    assert Resolver(Path()).steps(run) or run.panel


@pytest.mark.slow
def test_every_figure_is_drawn_and_checked_at_a_reduced_size_although_interrupted(spawn, cli, tmp_path):
    first = spawn("reproduce 2 3 4 --quick --out paper")
    wait_until(lambda: (tmp_path / "paper/fig03/steps/full").exists())
    first.send_signal(signal.SIGINT)
    assert "Interrupted" in first.communicate()[1] and first.returncode == 1
    kept = Path("paper/fig03/summary.json").read_text()

    done = cli("reproduce --quick --workers 1 --out paper")
    assert done.returncode == 0, done.stderr
    assert Path("paper/fig03/summary.json").read_text() == kept and "reduced size" in kept
    for figure in FIGURES:
        assert all(Path("paper", figure, name).exists() for name in ("figure.png", "figure.pdf", "data"))
    claims = json.loads(Path("paper/claims.json").read_text())
    assert sorted({claim["figure"] for claim in claims}) == FIGURES
    assert {tuple(claim) for claim in claims} == {("figure", "claim", "paper", "computed", "verdict")}
    assert {c["verdict"] for c in claims} == {"agrees (reduced size)", "differs (reduced size)", "not checked"}
    assert [claim["claim"] for claim in claims] == [row[1] for row in claims_in_the_manual()]
    assert verdicts(claims, "fig02", "printed formula") == [("11.2413917", "differs (reduced size)")]
    at_the_fold = ax.load("paper/fig03")["TP1"].state["a"].max()
    assert verdicts(claims, "fig03", "grows steadily")[0][0] == f"from 2.458 to {at_the_fold:.4g}"

    full_size = cli("reproduce fig04 --out paper")
    assert full_size.returncode == 2 and "another tissue" in full_size.stderr


@pytest.mark.slow
def test_the_study_of_the_wave_runs_at_a_reduced_size_and_says_what_is_unresolved(cli):
    claims = json.loads(cli("reproduce wave --quick --json --workers 1 --out paper").stdout)
    assert [claim["claim"] for claim in claims] == [row[1] for row in claims_in_the_manual("wave")]
    (computed, verdict), simulated = verdicts(claims, "wave", "stable periodic")[0], ax.load("paper/wave/steps/start")
    assert verdict == "agrees (reduced size)" and float(computed.split()[1]) == pytest.approx(simulated.period, 1e-4)
    assert verdicts(claims, "wave", "Where is the wave born")[0][1] == "unresolved (reduced size)"
    drawn = Path("paper/wave/data/near.csv").read_text()
    assert repr(float(ax.load("paper/wave/steps/wave").periods[0]))[:8] in drawn


def test_the_ensemble_study_runs(cli):
    assert cli("run ensemble --quick --workers 1 --out e").returncode == 0
    folds = [row for row in ax.load("e").table if row["label"] == "LP1"]
    assert folds and f"{folds[0]['T'] / folds[0]['mean_contact']}" in Path("e/data/fold.csv").read_text()


def test_an_unknown_figure_is_refused(cli):
    done = cli("reproduce fig13 --out paper")
    assert done.returncode == 2 and "fig13" in done.stderr and not Path("paper").exists()


@pytest.mark.parametrize(
    ("values", "printed", "holds"), [(2.1616, "2.2", True), ([1.94, 1.96], "1.9", False), (367, "377", False)]
)
def test_a_number_agrees_only_if_it_rounds_to_the_printed_one(values, printed, holds):
    assert as_printed(values, printed)[1] == holds


def test_stable_stretches_have_their_ends_and_their_peaks(short_snake):
    assert [(s.first.label, s.last.label) for s in stretches(short_snake)] == [("EP1", "HB1"), ("HB3", "HB4")]
    assert [len(stretch.peaks) for stretch in inner_stretches(short_snake)] == [1]


@pytest.mark.paper
def test_the_full_reproduction_has_the_verdicts_that_the_reference_values_imply(cli):
    claims = json.loads(cli("reproduce --json --out paper").stdout)
    assert verdicts(claims, "fig03", "left folds")[0][1] == "differs"
    assert verdicts(claims, "fig06", "period in")[0][0].endswith("366.84 in the figure")
    assert [claim["verdict"] for claim in claims] == [row[4] for row in claims_in_the_manual()]
    assert verdicts(claims, "fig04", "relative error") == [("at most 0.340%", "agrees")]
    assert verdicts(claims, "fig07", "does not snake")[0][0].endswith("with a mirror, folds at T = 1.193479, 1.193313")
    for figure, words in (("fig05", "It is localised"), ("fig06", "No small oscillation")):
        assert verdicts(claims, figure, words)[0][0].endswith("Holds only with the ghost")
    assert verdicts(claims, "fig07", "is stable and has no fold")[0][0].endswith("Holds only with a mirror")
