"""The commands that compute a branch. Heavy modules load only when a command runs."""

from typing import Annotated

from typer import Option

from auxauto.cli import options
from auxauto.cli.output import show_result


def continue_(
    *,
    model: options.OptionalModel = None,
    tissue: options.OptionalTissue = None,
    assignments: options.Set = None,
    fields: options.Field = None,
    param: Annotated[str | None, Option(metavar="NAME", help="The parameter to vary.")] = None,
    range: options.Range = None,
    out: options.Out,
    result: Annotated[
        str | None,
        Option(
            "--from", metavar="DIR", help="Start from a point of this branch, or where this simulation came to rest."
        ),
    ] = None,
    point: options.StartPoint = None,
    guess: options.Guess = None,
    depth: Annotated[
        int, Option(metavar="N", help="Also switch at the branch points, and at those of the new branches, N deep.")
    ] = 0,
    max_folds: options.MaxFolds = None,
    max_steps: options.MaxSteps = None,
    max_step: options.MaxStep = None,
    at: options.At = None,
    measure: options.Measure = None,
    engine: options.Engine = None,
    stock_auto: options.StockAuto = False,
    threads: options.Threads = None,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
    as_json: options.Json = False,
    everything: options.All = False,
    quiet: options.Quiet = False,
) -> None:
    """Follow steady states in one parameter, and certify their stability.

    Example: auxauto continue --model smith --tissue line:150 --param T --range 0 6 --max-folds 6 --out snake
    """
    from auxauto._base.threads import using_threads
    from auxauto.studies.run_file import ContinueTable
    from auxauto.studies.single_step import perform_alone

    if resume and not (model or tissue or result or point or guess or assignments or fields):
        from auxauto.continuation.settings import RunOptions
        from auxauto.studies.resume import resume_folder

        limits = {"max_folds": max_folds, "max_steps": max_steps, "max_step": max_step, "at": at}
        how = RunOptions(engine=engine, stock_auto=stock_auto, resume=True, progress=not quiet)
        with using_threads(threads):
            branch = resume_folder(out, {"param": param, "range": range, **limits}, how, measure, depth)
        return show_result(branch, out, as_json, everything, quiet)
    options.require_range(param, range)
    table = ContinueTable.model_construct(
        param=param,
        range=list(range or ()),
        depth=depth,
        max_folds=max_folds,
        max_steps=max_steps,
        at=at or [],
        max_step=max_step,
        engine=engine,
        stock_auto=stock_auto,
        guess=guess or [],
        result=result,
        point=point,
    )
    sources = model, tissue, options.parameter_values(assignments), options.field_sources(fields)
    with using_threads(threads):
        branch = perform_alone(table, *sources, out, measure, overwrite, resume, quiet)
    show_result(branch, out, as_json, everything, quiet)


def switch(
    folder: options.Folder,
    *,
    point: Annotated[str, Option(metavar="LABEL", help="The branch point of DIR to leave from, such as BP1.")],
    out: options.Out,
    range: options.Bounds = None,
    side: Annotated[
        int, Option(metavar="1|-1", help="The half of the new branch to follow. Side 1 keeps the signs.")
    ] = 1,
    choice: Annotated[
        int, Option(metavar="N", help="The pattern to follow from a multiple point. 1 is the most symmetric.")
    ] = 1,
    max_folds: options.MaxFolds = None,
    max_steps: options.MaxSteps = None,
    max_step: options.MaxStep = None,
    at: options.At = None,
    measure: options.Measure = None,
    engine: options.Engine = None,
    stock_auto: options.StockAuto = False,
    threads: options.Threads = None,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
    as_json: options.Json = False,
    everything: options.All = False,
    quiet: options.Quiet = False,
) -> None:
    """Follow the other branch through a branch point.

    Example: auxauto switch flat --point BP1 --out turing
    """
    from auxauto.api.continuation import switch_branch
    from auxauto.api.results import DrawnFolder, load_result
    from auxauto.measures.heights import Height

    Height.chosen((start := load_result(folder)[point]).system, None, measure)
    branch = switch_branch(
        start,
        range,
        side=side,
        choice=choice,
        max_folds=max_folds,
        max_steps=max_steps,
        at=at or (),
        max_step=max_step,
        engine=engine,
        stock_auto=stock_auto,
        threads=threads,
        out=DrawnFolder(out, measure=measure),
        overwrite=overwrite,
        resume=resume,
        progress=not quiet,
    )
    show_result(branch, out, as_json, everything, quiet)


def track(
    folder: options.Folder,
    *,
    point: Annotated[
        str, Option(metavar="LABEL", help="An LP, HB, BP, LPC, PD or TR of DIR, or a BT, ZH or HH point of a curve.")
    ],
    param: Annotated[
        str | None, Option(metavar="NAME", help="The second parameter; by default that of DIR, if that is a curve.")
    ] = None,
    range: Annotated[
        tuple[float, float] | None, Option(metavar="A B", help="Go both ways while --param is in this range.")
    ] = None,
    curve: Annotated[
        str | None,
        Option(metavar="KIND", help="Where curves meet: fold, hopf, branch-point or, from a BT point, homoclinic."),
    ] = None,
    out: options.Out,
    max_steps: options.MaxSteps = None,
    max_step: options.MaxStep = None,
    at: options.At = None,
    engine: options.Engine = None,
    stock_auto: options.StockAuto = False,
    threads: options.Threads = None,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
    as_json: options.Json = False,
    everything: options.All = False,
    quiet: options.Quiet = False,
) -> None:
    """Follow a bifurcation of steady states or of orbits in a second parameter.

    Example: auxauto track snake --point LP2 --param rho_IAA --range 0.85 0.95 --out fold2
    """
    from auxauto.api.continuation import continue_bifurcation
    from auxauto.api.results import load_result

    branch = continue_bifurcation(
        load_result(folder)[point],
        param,
        range,
        curve=curve,
        max_steps=max_steps,
        at=at or (),
        max_step=max_step,
        engine=engine,
        stock_auto=stock_auto,
        threads=threads,
        out=out,
        overwrite=overwrite,
        resume=resume,
        progress=not quiet,
    )
    show_result(branch, out, as_json, everything, quiet)


COMMANDS = (continue_, switch, track)
