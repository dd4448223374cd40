"""The commands that work from run files. Heavy modules load only when a command runs."""

from __future__ import annotations

import json
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from auxauto._base.messages import note, say
from auxauto.cli import options
from auxauto.cli.output import finish, not_replaced, text_of
from auxauto.errors import InputError

if TYPE_CHECKING:
    from auxauto.studies.execution import Performed
    from auxauto.studies.sweeps.sweep_result import Sweep

File = Annotated[str, Argument(metavar="FILE", help="A TOML run file, or a shipped one such as fig03.")]
Quick = Annotated[bool, Option("--quick", help="Use the reduced size that the run file's table [quick] gives.")]
_PICTURES = ("figure.png", "overlay.png", "map.png", "diagram.png")
_VARY_HELP = (
    "What to vary, as in rho_IAA=0.3:1.5:20 (20 values), D=0,0.5,1, seed=1:10, tissue='*.ply', "
    "tissue.irregularity=0,1 or field.sink=0,5,1+33. May be repeated."
)


def run(
    file: File,
    *,
    out: Annotated[Path | None, Option(metavar="DIR", help="The folder to write; by default out/NAME.")] = None,
    assignments: options.Set = None,
    fields: options.Field = None,
    measure: options.Measure = None,
    engine: options.Engine = None,
    quick: Quick = False,
    threads: options.Threads = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    worker_timeout: options.WorkerTimeout = None,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
    as_json: options.Json = False,
    everything: options.All = False,
    quiet: options.Quiet = False,
) -> None:
    """Compute and draw what a run file describes.

    Example: auxauto run fig03 --out snake
    """
    from auxauto._base.threads import using_threads
    from auxauto.results.storage import file_names
    from auxauto.studies.execution import Performed
    from auxauto.studies.run_file import find_run_file
    from auxauto.studies.whole_run import Wishes, run_whole
    from auxauto.workers import cluster

    path, began = find_run_file(file), time.perf_counter()
    out = out or Path("out", path.stem)
    who = cluster.Workers(workers, scheduler, worker_timeout)
    wishes = Wishes(overwrite, resume, quick, who, None if quiet else note, measure)
    parameters, sources = options.parameter_values(assignments), options.field_sources(fields)
    with using_threads(threads):
        done = run_whole(path, out, wishes, parameters, engine, sources)
    shortfalls = done.shortfalls
    if isinstance(done.computed, Performed):
        _show_steps(done.computed, as_json, everything)
        if not done.is_in_place:
            shortfalls, out = [*shortfalls, not_replaced(out, can_resume=True)], out / file_names.INCOMING
    else:
        _show_sweep(done.computed, as_json)
        quiet = quiet or not done.is_in_place
    finish(out, time.perf_counter() - began, _PICTURES[not done.sources.run.panel :], shortfalls, quiet)


def sweep(
    file: File,
    *,
    vary: Annotated[list[str] | None, Option(metavar="NAME=VALUES", help=_VARY_HELP)] = None,
    out: options.Out,
    assignments: options.Set = None,
    fields: options.Field = None,
    measure: options.Measure = None,
    engine: options.Engine = None,
    quick: Quick = False,
    threads: options.Threads = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    worker_timeout: options.WorkerTimeout = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Compute a run file over a grid of values, in parallel. A repeated command computes only what is missing.

    Example: auxauto sweep fig03 --vary rho_IAA=0.3:1.5:20 --out production
    """
    from auxauto.studies.sweeps import api
    from auxauto.studies.sweeps.sweep_result import is_saved, shortfalls_of

    grid: dict[str, list[str]] = {}
    for text in vary or []:
        name, equals, values = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"--vary takes NAME=VALUES, as in --vary rho_IAA=0.3:1.5:20, not {text!r}.")
        grid.setdefault(name, []).append(values)
    began = time.perf_counter()
    done = api.sweep(
        file,
        grid,
        out=out,
        parameters=options.parameter_values(assignments),
        fields=options.field_sources(fields),
        measure=measure,
        engine=engine,
        threads=threads,
        workers=workers,
        scheduler=scheduler,
        worker_timeout=worker_timeout,
        quick=quick,
        overwrite=overwrite,
        progress=not quiet,
    )
    _show_sweep(done, as_json)
    finish(out, time.perf_counter() - began, _PICTURES[1:], shortfalls_of(done), quiet or not is_saved(done))


def reproduce(
    figures: Annotated[
        list[str] | None,
        Argument(metavar="[FIGURE]...", help="Any of fig01 to fig12, which are the default, or the long study 'wave'."),
    ] = None,
    *,
    out: Annotated[Path | None, Option(metavar="DIR", help="The folder to write; by default out/paper.")] = None,
    quick: Quick = False,
    threads: options.Threads = None,
    workers: options.Workers = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Recompute the paper's figures, and check its claims. A repeated command goes on where it stopped.

    Example: auxauto reproduce fig03 fig04 --out paper
    """
    from auxauto._base.threads import using_threads
    from auxauto.paper.claims import claims_document, claims_text
    from auxauto.paper.reproduction import reproduce
    from auxauto.studies.whole_run import Wishes
    from auxauto.workers import cluster

    out, began = out or Path("out", "paper-quick" if quick else "paper"), time.perf_counter()
    wishes = Wishes(overwrite, not overwrite, quick, cluster.Workers(workers), None if quiet else note)
    with using_threads(threads):
        claims, shortfalls = reproduce(figures or [], out, wishes)
    say(json.dumps(claims_document(claims)) if as_json else claims_text(claims))
    finish(out, time.perf_counter() - began, (), shortfalls, quiet)


def _show_steps(done: Performed, as_json: bool, everything: bool) -> None:
    """Print a run's results. In JSON, that of [continue] stands at the top, as it does for the command `continue`."""
    from auxauto.results.result import summary_of
    from auxauto.studies.run_file import MAIN

    if as_json:
        document: dict[str, Any] = dict(summary_of(done.results[MAIN])) if MAIN in done.results else {}
        steps = {name: result for name, result in done.results.items() if name != MAIN}
        for key, results in (("results", steps), ("curves", done.curves)):
            document |= {key: {name: summary_of(result) for name, result in results.items()}} if results else {}
        say(json.dumps(document))
    elif done.results:
        named = (done.results | done.curves).items()
        say("\n\n".join(f"{name}: " * (name != MAIN) + text_of(result, everything) for name, result in named))


def _show_sweep(done: Sweep, as_json: bool) -> None:
    from auxauto.studies.sweeps.sweep_result import summary_of_sweep, text_of_sweep

    say(json.dumps(summary_of_sweep(done)) if as_json else text_of_sweep(done))


COMMANDS = (run, sweep, reproduce)
