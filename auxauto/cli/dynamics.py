"""The commands for what moves in time. Heavy modules load only when a command runs."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from auxauto.cli import options
from auxauto.cli.output import show_result
from auxauto.errors import InputError, finite_number


def simulate(
    *,
    model: options.OptionalModel = None,
    tissue: options.OptionalTissue = None,
    assignments: options.Set = None,
    fields: options.Field = None,
    until: Annotated[float, Option(metavar="TIME", help="Integrate from 0 to this time.")],
    out: options.Out,
    result: Annotated[
        Path | None,
        Option("--from", metavar="DIR", help="Start from a point of this branch, or this simulation's end."),
    ] = None,
    point: options.StartPoint = None,
    step: options.Step = None,
    initial: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Start from this CSV or .xlsx table of cells or of walls. May be repeated."),
    ] = None,
    noise: Annotated[float, Option(metavar="SIZE", help="Disturb each value by about this fraction.")] = 0.0,
    seed: Annotated[int, Option(metavar="N", help="The seed of --noise.")] = 0,
    push: Annotated[float, Option(metavar="SIZE", help="Move along an eigenvector by this fraction.")] = 0.0,
    mode: Annotated[
        int | None,
        Option(metavar="N", help="The eigenvector of --push, counted from the rightmost; by default the critical one."),
    ] = None,
    pulse: Annotated[
        list[str] | None, Option(metavar="CELLS=AMOUNT", help="Add to these cells, as in 4,5=2. May be repeated.")
    ] = None,
    pulse_variable: Annotated[
        str | None, Option(metavar="NAME", help="The variable that --pulse adds to; by default the first.")
    ] = None,
    ramp: Annotated[str | None, Option(metavar="NAME", help="Move this parameter over --range and back.")] = None,
    range: options.Range = None,
    one_way: Annotated[bool, Option("--one-way", help="Do not ramp back.")] = False,
    every: Annotated[float | None, Option(metavar="TIME", help="The time between stored samples.")] = None,
    tolerance: Annotated[float | None, Option(metavar="SIZE", help="The relative error of a step (1e-8).")] = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Integrate in time, and say whether the motion ends steady, periodic or neither.

    Example: auxauto simulate --from snake --point UZ1 --set T=2.135 --until 6000 --out wave
    """
    from auxauto.api import simulation
    from auxauto.api.results import DrawnFolder, load_result
    from auxauto.cli.saved import backdrop, chosen_start
    from auxauto.simulation.initial import Origin
    from auxauto.studies.guess_table import completed, read_guesses
    from auxauto.studies.system_sources import SAVED_FIELDS, default_tissue, refuse_fields_among, system_from

    changes, amounts, saved = options.parameter_values(assignments), _pulse_amounts(pulse or []), None
    start: Origin
    if result is not None:
        if model is not None or tissue is not None:
            raise InputError("A saved result brings its own model and tissue. Leave those out, or leave out --from.")
        if fields:
            raise InputError(SAVED_FIELDS)
        start = chosen_start(saved := load_result(result), point, step)
        system = start.system
    elif point is not None or step is not None:
        raise InputError("A point or a step belongs to a result. Name that with --from.")
    elif model is None or (tissue := tissue or default_tissue(model, Path())) is None:
        raise InputError("A simulation needs --model and --tissue, or a result to start --from.")
    else:
        start = system = system_from(model, tissue, Path(), quiet, options.field_sources(fields))
    refuse_fields_among(changes, system.model)
    run = simulation.simulate(
        start,
        until,
        initial=completed(read_guesses(initial, system), start, changes) if initial else None,
        parameters=changes,
        noise=noise,
        seed=seed,
        push=push,
        mode=mode,
        pulse=amounts,
        pulse_variable=pulse_variable,
        ramp=ramp,
        range=range,
        one_way=one_way,
        every=every,
        tolerance=tolerance,
        out=DrawnFolder(out, backdrop(saved, ramp, changes) if ramp else None),
        overwrite=overwrite,
        progress=not quiet,
    )
    show_result(run, out, as_json, False, quiet)


def orbits(
    folder: Annotated[Path, Argument(metavar="DIR", help="A branch, or a simulation that ends periodic.")],
    *,
    point: Annotated[
        str | None, Option(metavar="LABEL", help="A Hopf point of the branch, or an orbit such as PD1 or BP1.")
    ] = None,
    out: options.Out,
    param: Annotated[
        str | None, Option(metavar="NAME", help="The parameter to vary; by default that of DIR, or T.")
    ] = None,
    range: options.Bounds = None,
    at: options.At = None,
    max_steps: options.MaxSteps = None,
    max_step: options.MaxStep = None,
    max_period: Annotated[
        float | None, Option(metavar="TIME", help="End beyond this period; by default 20 times the first.")
    ] = None,
    intervals: Annotated[
        int | None, Option(metavar="N", help="Fix the number of mesh intervals. By default it grows as accuracy needs.")
    ] = None,
    engine: Annotated[
        str | None, Option(metavar="NAME", help="auto07p or sparse; by default the size of the system decides.")
    ] = None,
    stock_auto: options.StockAuto = False,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Follow periodic orbits, with their stability and bifurcations.

    Example: auxauto orbits row --point HB1 --range 2 2.5 --at 2.2 --out cycles
    """
    from auxauto.api.continuation import continue_orbits
    from auxauto.api.results import DrawnFolder, load_result
    from auxauto.cli.saved import backdrop, chosen_start
    from auxauto.engines.choice import check_orbit_engine

    check_orbit_engine(engine, stock_auto)
    saved = load_result(folder)
    branch = continue_orbits(
        chosen_start(saved, point),
        range,
        param=param,
        at=at or (),
        max_steps=max_steps,
        max_step=max_step,
        max_period=max_period,
        intervals=intervals,
        engine=engine,
        stock_auto=stock_auto,
        resume=resume,
        out=DrawnFolder(out, backdrop(saved, param, {})),
        overwrite=overwrite,
        progress=not quiet,
    )
    show_result(branch, out, as_json, False, quiet)


def _pulse_amounts(pulses: list[str]) -> dict[str, float]:
    amounts: dict[str, float] = {}
    for pulse in pulses:
        cells, equals, amount = pulse.rpartition("=")
        if not equals:
            raise InputError(f"--pulse takes CELLS=AMOUNT, as in --pulse 4,5=2, not {pulse!r}.")
        for cell in map(str.strip, cells.split(",")):
            if cell in amounts:
                raise InputError(f"--pulse names the cell {cell} twice.")
            amounts[cell] = finite_number(amount, f"The pulse in cell {cell}")
    return amounts


COMMANDS = (simulate, orbits)
