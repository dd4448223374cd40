"""The commands export, emit, explore, compare and doctor."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from auxauto._base.messages import note, say
from auxauto.cli import options
from auxauto.errors import EngineUnavailableError, InputError

_FORMAT_HELP = "The format: auto-c (files for AUTO), pydstool (a script), xpp (an .ode file for XPPAUT) or latex."
_STATE_FILE_HELP = "A .csv table, a .vtu, .vtk or .pvd file for ParaView, or a .png, .pdf, .svg or .eps picture."
_QUANTITY_HELP = "Also write a named quantity: a definition, a field, pin or flux_a. May be repeated."


def export(
    folder: options.Folder,
    *,
    point: Annotated[str | None, Option(metavar="LABEL", help="The point whose state to write, such as LP2.")] = None,
    step: options.Step = None,
    series: Annotated[
        bool, Option("--series", help="Write all the steps, or all times of the orbit at --point.")
    ] = False,
    out: Annotated[Path, Option(metavar="FILE", help=_STATE_FILE_HELP)],
    format: Annotated[
        str | None, Option(metavar="NAME", help="Give heatmap to write a .csv file for MorphoGraphX.")
    ] = None,
    variable: Annotated[
        str | None, Option(metavar="NAME", help="Write only this one; a heat map's default is the first.")
    ] = None,
    quantities: Annotated[list[str] | None, Option("--quantity", metavar="NAME", help=_QUANTITY_HELP)] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write states by cell label, for a spreadsheet, MorphoGraphX or ParaView.

    What lies on walls goes to a second file, such as fold-walls.csv.

    Example: auxauto export snake --point LP2 --quantity pin --out fold.csv
    """
    from auxauto.api.results import load_result
    from auxauto.writers.state_files import write_state

    if (point is None and not series) == (step is None):
        raise InputError("Give either --point, as in --point LP2, or --step. For all the steps, give --series alone.")
    result = load_result(folder)
    paths = write_state(
        result if point is None else result[point],
        out,
        variable=variable,
        quantities=quantities or (),
        step=step,
        series=series,
        format=format,
        overwrite=overwrite,
    )
    # The many files of a series for ParaView are named in its .pvd file.
    for path in (path for path in paths if path.parent == out.parent):
        say(path)


def emit(
    *,
    model: options.Model,
    tissue: options.OptionalTissue = None,
    format: Annotated[str, Option(metavar="NAME", help=_FORMAT_HELP)] = "auto-c",
    out: options.Out,
    assignments: options.Set = None,
    fields: options.Field = None,
    param: Annotated[str | None, Option(metavar="NAME", help="The parameter; by default T, or the first.")] = None,
    range: options.Range = None,
    max_folds: options.MaxFolds = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write the equations of a model on a tissue as input for another program.

    Example: auxauto emit --model smith --tissue line:150 --format auto-c --out for-auto
    """
    from auxauto.writers import equation_files

    system = options.chosen_system(model, tissue, assignments, fields)
    for path in equation_files.emit(system, format, out, param, range, max_folds, overwrite):
        say(path)


def explore(
    folders: Annotated[list[Path], Argument(metavar="DIR...", help="Results, or folders with results below them.")],
    *,
    out: Annotated[Path | None, Option(metavar="FILE", help="The page; by default DIR/explorer.html.")] = None,
    measure: options.Measure = None,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Write one HTML page that shows the state and the spectrum at each point. It needs no server or network.

    Example: auxauto explore snake fold2 --out snake.html
    """
    from auxauto.explorer import page

    path = out or folders[0] / "explorer.html"
    path = path if path.suffix and not path.is_dir() else path / "explorer.html"
    page.check_page_destination(path, overwrite)
    page.explore(folders, measure=measure, progress=not quiet).save(path, overwrite)
    say(path)


def compare(
    first: Annotated[Path, Argument(metavar="DIR1", help="A result folder.")],
    second: Annotated[Path, Argument(metavar="DIR2", help="A result folder of the same kind.")],
    *,
    tolerance: Annotated[float, Option(metavar="SIZE", help="The relative distance up to which points match.")] = 1e-3,
    as_json: options.Json = False,
) -> None:
    """Match the special points of two results, and show which engine found which.

    Example: auxauto compare by-auto by-pydstool
    """
    from auxauto.api.results import load_result
    from auxauto.results import compare

    comparison = compare.compare(load_result(first), load_result(second), tolerance)
    say(json.dumps(comparison.document()) if as_json else comparison.text())


def doctor(
    *,
    install: Annotated[bool, Option("--install", help="Unpack AUTO, without root, if it is missing.")] = False,
    as_json: options.Json = False,
) -> None:
    """Check the engines on a small problem, and say how to get what is missing.

    The exit status is 1 if something is missing. On macOS and Windows, AUTO and a compiler may be absent.

    Example: auxauto doctor --install
    """
    from auxauto.cli.doctor import install_auto, run_checks

    try:
        if install and (done := install_auto()):
            note(done)
    except EngineUnavailableError as error:
        note(str(error))
    checks = run_checks()
    lines = [f"{check.status:8}{check.name:16}{check.detail}" for check in checks]
    say(json.dumps([check._asdict() for check in checks]) if as_json else "\n".join(lines))
    if any(check.is_fault for check in checks):
        raise Exit(1)


COMMANDS = (export, emit, explore, compare, doctor)
