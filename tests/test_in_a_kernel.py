"""auxauto in a real Jupyter kernel, which has a running event loop and no terminal."""

import pytest

from support.kernels import started_kernel
from support.problems import DATA
from support.sweeps import MODEL, RUN

SETUP = f"""
import auxauto as ax
row = ax.System(ax.models.smith(), ax.Tissue.line(3))
model = ax.Model("switch", {{"p": 0}}, {{"x": {{"rate": "p + 3*x - x^3", "initial": -2}}}})
switch = ax.System(model, ax.Tissue.line(1))
stored = ax.load({str(DATA / "format2")!r})
"""
HOPF = """
rates = {"x": {"rate": "p*x - y - x^3", "initial": 0}, "y": {"rate": "x", "initial": 0}}
cycle = ax.System(ax.Model("cycle", {"p": 0}, rates), ax.Tissue.line(1))
hopf = ax.continue_equilibria(cycle, "p", (-0.1, 1), max_step=10, engine="sparse")["HB1"]
"""


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kernel")
    (folder / "fold.toml").write_text(MODEL)
    (folder / "run.toml").write_text(RUN)
    with started_kernel(folder) as started:
        started.run(SETUP)
        yield started


def statuses(outputs):
    """Check that progress is one output, which is then updated, and return what it said in turn."""
    shown = [output for output in outputs if output["type"] != "stream"]
    assert [output["type"] for output in shown] == ["display_data"] + ["update_display_data"] * (len(shown) - 1)
    assert len({output["transient"]["display_id"] for output in shown}) == 1
    assert "<progress" in shown[0]["data"]["text/html"] and "<progress" not in shown[-1]["data"]["text/html"]
    assert sum(output.get("text", "").count("\n") for output in outputs) <= 1
    return [output["data"]["text/plain"] for output in shown]


@pytest.mark.parametrize(
    ("code", "form"),
    [("row.model", "text/latex"), ("row", "text/latex"), ("row.tissue", "image/png"), ("stored['EP1']", "image/png")],
)
def test_the_last_value_of_a_cell_shows_once(kernel, code, form):
    (output,) = kernel.run(code)
    assert set(output["data"]) == {"text/plain", "text/html", form}


@pytest.mark.parametrize(
    "code",
    [
        "ax.plot(stored, patterns=[])",
        "figure = ax.plot(stored, patterns=[])",
        "from matplotlib import pyplot; ax.plot(stored, ax=pyplot.gca())",
    ],
)
def test_a_figure_shows_once(kernel, code):
    (output,) = kernel.run(code)
    assert "image/png" in output["data"]


@pytest.mark.parametrize(
    ("code", "last"),
    [
        ("ax.continue_equilibria(switch, 'p', (0, 1), engine='sparse', progress=True);", "p=1 "),
        (HOPF + "ax.continue_orbits(hopf, max_steps=3, engine='sparse', progress=True);", "period 6."),
        ("ax.hysteresis(switch, 'p', (0, 1), engine='sparse', progress=True);", "back"),
        ("ax.find_patterns(switch, starts=3, workers=1, progress=True);", "start 3 of 3"),
        ("ax.sweep('run.toml', {'q': [0, 1]}, out='here', workers=1, progress=True);", "2 of 2"),
        ("ax.explore([stored, stored], progress=True);", "states"),
        pytest.param(
            "ax.continue_equilibria(switch, 'p', (0, 1), engine='pydstool', progress=True);",
            "p=1 ",
            marks=pytest.mark.slow,
        ),
        pytest.param(
            "ax.find_patterns(switch, starts=8, workers=2, progress=True);", "start 8 of 8", marks=pytest.mark.slow
        ),
    ],
    ids=["branch", "orbits", "loop", "census", "sweep", "explorer", "pydstool", "census with workers"],
)
def test_progress_shows_in_the_cell(kernel, code, last):
    assert last in statuses(kernel.run(code))[-1]


def test_progress_is_not_sent_at_each_step_and_users_text_in_it_stays_text(kernel):
    code = "from auxauto.continuation.progress import status_bar\nwith status_bar(['<b>'], True) as show:\n"
    outputs = kernel.run(code + "    for k in range(10_000): show(k / 1e4, f'<i>{k}')")
    assert len(statuses(outputs)) < 100 and "&lt;b&gt;<br><code>&lt;i&gt;9999" in outputs[-1]["data"]["text/html"]


def test_an_interrupted_simulation_is_returned(kernel):
    code = HOPF + "run = ax.simulate(cycle.with_parameters(p=1), 1e7, initial={'x': 1}, progress=True)"
    assert "time" in statuses(kernel.run(code, interrupt_at="of 1e+07"))[-1]
    assert kernel.value("run.stop_reason") == "'interrupted'"


@pytest.mark.parametrize("engine", ["sparse", "auto07p", "pydstool"], indirect=True)
@pytest.mark.slow_on("auto07p", "pydstool", reason="The kernel starts the engine anew.")
def test_an_interrupted_branch_is_returned(kernel, engine):
    """Jupyter interrupts the kernel's whole group of processes, and so the engine too."""
    code = f"part = ax.continue_equilibria(switch, 'p', (0, 1e3), max_step=1e-4, engine={engine!r}, progress=True)"
    statuses(kernel.run(code, interrupt_at="step"))
    assert kernel.value("part.stop_reason, part.steps > 1") == "('interrupted', True)"


@pytest.mark.slow
def test_a_sweep_runs_on_workers(kernel):
    kernel.run("done = ax.sweep('run.toml', {'q': [0, 0.5]}, out='shared', workers=2)")
    assert kernel.value("[round(row['p'], 6) + 0 for row in done.table if row['label'] == 'LP1']") == "[0.0, 0.5]"
