"""A step along a branch of orbits: against AUTO's collocation on 150 cells, and as the tissue grows."""

import resource
import tempfile
from pathlib import Path

import numpy as np

import auxauto as ax
from auxauto.engines.auto07p.collocation import Collocation
from auxauto.engines.interface import OrbitRequest
from auxauto.orbits.problem import orbit_problem
from measuring import Ratio, whole_process

AUTO_STEPS, STEPS = 2, 6
SHORT_ROW, LONG_ROW = 150, 1500


def cpu_seconds(who=resource.RUSAGE_SELF):
    return sum(resource.getrusage(who)[:2])


def each_step(start, range, steps=STEPS):
    """Gives the seconds of one more step, so the first orbit does not count. The multipliers and the saving do."""
    used = []
    for count in (1, 1, 1 + steps):  # the first run compiles
        began = cpu_seconds()
        branch = ax.continue_orbits(start, range, max_steps=count + 1, engine="sparse")
        used.append((cpu_seconds() - began, branch.steps))
    (few_seconds, few), (many_seconds, many) = used[1:]
    return (many_seconds - few_seconds) / (many - few)


def against_auto():
    """Both go on from one orbit of HP1's branch. AUTO gets its coarsest mesh, and finds no multipliers."""
    row = ax.System(ax.models.smith(), ax.Tissue.line(SHORT_ROW))
    hopf = ax.continue_equilibria(row, "T", (0, 3), max_folds=1, engine="sparse")["HP1"]
    start = ax.continue_orbits(hopf, max_steps=4, engine="sparse")["EP2"]
    range = (start.parameters["T"], 3)
    seconds = each_step(start, range)

    problem = orbit_problem(start, range, None, None, None)
    family = problem.family()
    first = problem.departures(family)[-1].first
    engine, step = Collocation(family, stock=False), problem.settings.max_step
    with tempfile.TemporaryDirectory() as folder:
        began = cpu_seconds(resource.RUSAGE_CHILDREN)
        request = OrbitRequest(family, first, problem.settings.bounds, step, step, AUTO_STEPS, Path(folder))
        orbits = list(engine.trace(request))
        auto_seconds = (cpu_seconds(resource.RUSAGE_CHILDREN) - began) / len(orbits)
    last = orbits[-1]
    ours = family.at_value(last.on(family.mesh_for(last)), last.value).orbit
    detail = f"{auto_seconds:.1f} s, {seconds:.3f} s; the periods differ by {abs(last.period / ours.period - 1):.0e}"
    yield Ratio("a step on 150 cells: AUTO / sparse", auto_seconds / seconds, ">= 20", detail)


def wave_on(cells):
    """The wave needs about three hours for each cell to fill the row."""
    row = ax.System(ax.models.smith(), ax.Tissue.line(cells))
    start = ax.continue_equilibria(row, "T", (0, 2.09), engine="sparse")["EP2"]
    return ax.simulate(start, 2500 + 10 * cells, parameters={"T": 2.135})


def in_processes(simulation, range, *options, steps=4):
    """Gives the seconds of one more step, the peak memory, and the first period."""
    with tempfile.TemporaryDirectory() as folder:
        simulation.save(Path(folder, "cycle"))
        command = "orbits", f"{folder}/cycle", "--range", *map(str, range), *options, "--max-steps"
        used = []
        for count in (2, 2 + steps):
            began = cpu_seconds(resource.RUSAGE_CHILDREN)
            _, memory, summary = whole_process(*command, str(count))
            used.append((cpu_seconds(resource.RUSAGE_CHILDREN) - began, summary["steps"]))
    (few_seconds, few), (many_seconds, many) = used
    return (many_seconds - few_seconds) / (many - few), memory, summary["points"][0]["period"]


def small_and_large(small, large, *arguments):
    """The small case is brief, so a drift in the machine's speed would decide the ratio. It runs before and after."""
    before, between, after = (
        [in_processes(simulation, *arguments) for _ in range(rounds)]
        for simulation, rounds in ((small, 2), (large, 1), (small, 2))
    )
    return np.median(before + after, axis=0), between[0]


def as_the_row_grows():
    (short, memory, period), (long, long_memory, long_period) = small_and_large(
        wave_on(SHORT_ROW), wave_on(LONG_ROW), (2.135, 2.14)
    )
    yield Ratio("peak memory for the wave on 150 cells, GB", memory, "<= 2", f"period {period:.6f}")
    detail = f"{long:.1f} s in {long_memory:.1f} GB, {short:.2f} s; period {long_period:.6f}"
    yield Ratio("a step of the wave: 1,500 cells / 150", long / short, "<= 20", detail)


def cycle_on(tissue):
    """Each cell is a Brusselator. Their feed rises from left to right, so the cycle is not uniform."""
    tissue = ax.Tissue.read(tissue)
    variables = {
        "u": {"rate": "feed - (b + 1)*u + u^2*v + D*sum(u_j - u_i)", "initial": 1.3},
        "v": {"rate": "b*u - u^2*v + D*sum(v_j - v_i)", "initial": 2.5},
    }
    model = ax.Model("brusselator", {"b": 2.5, "D": tissue.cells / 100}, variables, fields={"feed": 1})
    across = tissue.positions[:, 0] - tissue.positions[:, 0].min()
    return ax.simulate(ax.System(model, tissue, fields={"feed": 0.95 + 0.1 * across / across.max()}), 150)


def as_the_sheet_grows():
    (small, _, period), (large, memory, large_period) = small_and_large(
        cycle_on("hex:16x16"), cycle_on("hex:50x50"), (2.5, 4), "--param", "b"
    )
    detail = f"{large:.1f} s in {memory:.1f} GB, {small:.2f} s; periods {large_period:.3f}, {period:.3f}"
    yield Ratio("a step on a sheet: 2,500 cells / 256", large / small, "<= 20", detail)


def measure():
    yield from against_auto()
    yield from as_the_row_grows()
    yield from as_the_sheet_grows()
