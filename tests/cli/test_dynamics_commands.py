"""The commands for simulations and orbits."""

import json
from pathlib import Path

import numpy as np
import pytest

import auxauto as ax
from support.motions import rotating


def test_from_a_branch_to_a_simulation_to_its_orbits_by_commands(auto, cli):
    ax.continue_equilibria(rotating("p - R", "2"), "p", (-1, 1), at=-0.5, engine="sparse").save("steady")
    done = cli("simulate --from steady --point UZ1 --set p=0.25 --push 0.1 --until 80 --out cycle --json")
    assert done.returncode == 0 and json.loads(done.stdout)["period"] == pytest.approx(np.pi)
    assert json.loads(Path("cycle/summary.json").read_text())["period"] == pytest.approx(np.pi)
    for start in ("cycle --range 0.2 0.3", "steady --point HB1"):
        done = cli(f"orbits {start} --at 0.25 --out orbits --overwrite --json")
        (point,) = (point for point in json.loads(done.stdout)["points"] if point["type"] == "UZ")
        assert done.returncode == 0 and point["amplitudes"]["x"] == pytest.approx(0.5, abs=1e-4)
    assert cli("plot orbits --point UZ1").stdout.strip() == "orbits/UZ1.png" and Path("orbits/UZ1.png").exists()
    for words, message in {
        "orbits steady --point HB1 --engine pydstool": "auto07p or sparse",
        "orbits steady": "Missing option --point",
        "continue --from cycle --param p --range 0 1": "no steady state",
        "switch orbits --point UZ1": "only a branch point (BP) or a period doubling (PD)",
        "simulate --from steady --step 9999 --until 1": "no step 9999",
        "simulate --from cycle --pulse 0 --until 1": "CELLS=AMOUNT",
        "simulate --from cycle --model smith --until 1": "its own model",
        "simulate --model smith --until 1": "--tissue",
    }.items():
        done = cli(f"{words} --out refused")
        assert done.returncode == 2 and message in done.stderr and not Path("refused").exists()
    assert "a simulation, which cannot be resumed" in cli("continue --resume --out cycle").stderr


def test_from_a_table_to_a_steady_state_to_a_branch_by_commands(cli):
    Path("start.csv").write_text("cell,a\n2,1\n1,5\n0,1\n")
    assert (
        cli(
            "simulate --model smith --tissue line:3 --initial start.csv --pulse 0,2=0.5 --until 400 --out rest"
        ).returncode
        == 0
    )
    assert list(ax.load("rest").states["a"][0]) == [1.5, 5, 1.5]
    assert cli("continue --from rest --param T --range 0 0.1 --engine sparse --out branch").returncode == 0
    assert ax.load("branch").states["a"][0] == pytest.approx(2.458039891549808)


def test_a_blow_up_exits_with_1_and_is_drawn(cli):
    Path("model.toml").write_text('name = "$\\\\boom$"\n[variables.x]\nproduction = "x^2"\n')
    Path("start.csv").write_text("x\n1\n")
    done = cli("simulate --model model.toml --tissue line:1 --initial start.csv --until 2 --out boom")
    assert done.returncode == 1 and "blows up at time 0.99999" in done.stderr and Path("boom/diagram.png").exists()
