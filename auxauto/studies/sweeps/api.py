"""A run file over a grid of values."""

import os
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from auxauto._base.messages import note
from auxauto._base.processes import uninterrupted
from auxauto._base.threads import chosen_threads, usable_cores, using_threads
from auxauto.continuation.progress import status_lines
from auxauto.errors import InputError, NoWorkersError
from auxauto.results.storage.transaction import transaction
from auxauto.studies.run_file import HAVE_A_CHOICE_OF_ENGINE, RunFile, find_run_file, read_run
from auxauto.studies.sweeps.cases import case_names, computed_cases
from auxauto.studies.sweeps.grid import Grid, cases_of, parse_grid, settled_names, shown_values
from auxauto.studies.sweeps.stored_cases import StoredCases
from auxauto.studies.sweeps.sweep_result import Sweep
from auxauto.studies.sweeps.sweep_writer import SweepWriter
from auxauto.studies.system_sources import anchored
from auxauto.workers.cluster import Announce, Workers, can_start_workers

_MOST_DAMAGE_LISTED = 10


def sweep(
    file: str | os.PathLike[str],
    vary: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str],
    parameters: Mapping[str, float] | None = None,
    fields: Mapping[str, Any] | None = None,
    measure: str | None = None,
    engine: str | None = None,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    worker_timeout: float | None = None,
    quick: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Sweep:
    """Compute a run file for each combination of values, and gather one table and one picture in `out`.

    A case that fails does not stop the others, and Ctrl-C keeps those that are done. Called again, it
    computes only what is missing or damaged.

    Args:
        file: A run file, or the name of a shipped one.
        vary: For each name, a list of values or text such as "0.3:1.5:20". It adds to the file's [vary].
            A name is a parameter, "seed", "tissue", "model", "tissue." and an option, or "field." and a field.
        out: The folder to write.
        parameters: Values that replace those of the file.
        fields: Data on cells, as `System` takes it, that replaces the file's.
        measure: What the vertical axis of the picture shows, as in `plot`.
        engine: The engine; by default sparse, which keeps to one core.
        threads: How many cores each case uses; by default one.
        workers: How many local processes to start; by default as many as fill the cores. 1 computes in this process.
        scheduler: The address of a Dask scheduler to use instead.
        worker_timeout: With no worker, stop after this many seconds and return what is done. By default it is
            600 before the first worker has come, and 60 afterwards.
        quick: Use the file's reduced size.
        overwrite: Replace stored cases that were computed from other input.
        progress: Say on standard error when a case is done. A notebook shows a bar instead.

    Returns:
        The cases and their table, including those that failed or were not run.

    Raises:
        InputError: The file or the grid is wrong, every case has wrong input, the scheduler cannot be reached,
            or `out` holds something else.

    Example:
        >>> done = ax.sweep("fig08", {"tissue": ["hex:2x2"]}, out="rows", workers=1)
        >>> done.complete
        True
    """
    path = find_run_file(file) if isinstance(file, str) else Path(file)
    run = (
        read_run(path, quick)
        .with_measure(measure)
        .with_changes(dict(parameters or {}), engine)
        .with_fields(anchored(fields or {}, Path()))
    )
    settled, varied = settled_names(parameters or {}, fields or {}), parse_grid(vary or {}, Path())
    grid = parse_grid(run.vary, path.parent) | varied
    for name in settled & set(varied):
        raise InputError(f"{name} is both set and varied. Leave out one of the two.")
    grid = {name: values for name, values in grid.items() if name not in settled}
    who = Workers(workers, scheduler, worker_timeout)
    with using_threads(threads):
        return sweep_run(run, path.parent, grid, Path(out), who, overwrite, note if progress else None)


def sweep_run(
    run: RunFile, base: Path, grid: Grid, out: Path, workers: Workers, overwrite: bool, announce: Announce
) -> Sweep:
    if not grid:
        raise InputError("Nothing is varied. Say what, as in: --vary rho_IAA=0.3:1.5:20.")
    if not run.tables:
        raise InputError("The run file computes no result, so there is nothing to sweep.")
    workers.check()
    listed = cases_of(grid)
    cases = dict(zip(case_names([shown_values(case) for case in listed]), listed, strict=True))
    with transaction(out) as writing:
        writer = SweepWriter(writing, run.title, {name: shown_values(case) for name, case in cases.items()}, overwrite)
        stored = StoredCases(_on_one_core(run), base, cases, writer, overwrite)
        if announce:
            for damage in stored.damage[:_MOST_DAMAGE_LISTED]:
                announce(f"A stored case will be computed again. {damage}")
        cause = "Interrupted."
        try:
            _compute(stored, writer, len(cases), workers, announce)
        except KeyboardInterrupt:
            pass
        except NoWorkersError as error:
            cause = str(error)
        return writer.finish(cause, run.measure)


def _compute(stored: StoredCases, writer: SweepWriter, total: int, workers: Workers, announce: Announce) -> None:
    for name, case in stored.replaced():
        writer.add(name, case)
    tasks = stored.missing()
    if (first := next(tasks, None)) is None:
        # Input that is wrong for every case is an error, and leaves no folder behind.
        if len(stored.errors) == total:
            raise stored.errors[0]
        return
    threads = chosen_threads() or 1
    count = min(workers.count or max(usable_cores() // threads, 1), total - len(writer.records))
    if count > 1 and workers.scheduler is None and not can_start_workers(announce):
        count = 1
    is_here = count == 1 and workers.scheduler is None
    if announce:
        where = "in this process" if is_here else f"on {workers.scheduler or f'{count} local workers'}"
        announce(f"Computing what is missing of {total:,} cases, {where}.")
    tasks = ((name, task._replace(threads=threads)) for name, task in chain([first], tasks))
    with (
        closing(computed_cases(tasks, replace(workers, count=count), announce)) as computed,
        status_lines(announce) as show,
    ):
        for name, case in computed:
            with uninterrupted():
                writer.add(name, case)
            verdict = "failed" if writer.records[name].shortfalls else "done"
            show(len(writer.records) / total, f"{len(writer.records):,} of {total:,}: {name} {verdict}.")


def _on_one_core(run: RunFile) -> RunFile:
    """Make sparse the default engine, since AUTO traces beside the certification and so would take two cores."""
    tables = {
        name: table.model_copy(update={"engine": "sparse"})
        for name, table in run.tables.items()
        if table.verb in HAVE_A_CHOICE_OF_ENGINE
        and not (getattr(table, "engine", 0) or getattr(table, "stock_auto", 0))
    }
    return run.with_tables(run.tables | tables)
