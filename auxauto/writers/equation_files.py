"""A system as input files for other programs."""

import re
from pathlib import Path

import numpy as np

from auxauto._base.files import write_whole
from auxauto.continuation.requests import equilibria_problem
from auxauto.engines.auto07p.standalone import standalone_files
from auxauto.engines.interface import Request
from auxauto.engines.pydstool.standalone import check_size, script_text
from auxauto.errors import InputError, unknown
from auxauto.exports.latex import latex_document
from auxauto.exports.xpp import ode_text
from auxauto.models.model import local_model
from auxauto.models.variable import TRANSPORT
from auxauto.system import System
from auxauto.system.run_totals import leaves_totals_alone
from auxauto.system.system import parameter_index

# The options that each format has a use for.
FORMATS = {"auto-c": ("param", "range", "max-folds"), "pydstool": ("param", "range"), "xpp": (), "latex": ()}
_PAPER_RANGE_OF_T = 6


def emit(
    system: System,
    format: str,
    folder: Path,
    param: str | None,
    range: tuple[float, float] | None,
    max_folds: int | None,
    overwrite: bool,
) -> list[Path]:
    format = format.strip().lower()
    if format not in FORMATS:
        raise InputError(unknown("format", format, FORMATS))
    for option, value in (("param", param), ("range", range), ("max-folds", max_folds)):
        if value is not None and option not in FORMATS[format]:
            raise InputError(f"The format {format} has no use for --{option}. Leave it out.")
    name = re.sub(r"[^A-Za-z0-9]+", "_", system.model.name).strip("_")[:40] or "model"
    if format == "xpp":
        texts = {f"{name}.ode": ode_text(system)}
    elif format == "latex":
        texts = {f"{name}.tex": latex_document(system)}
    elif format == "pydstool":
        check_size(system)
        # With its model's name alone, the script could hide a module.
        texts = {f"{name}_pycont.py": script_text(_request(system, param, range, max_folds, folder))}
    else:
        texts = standalone_files(_request(system, param, range, max_folds, folder))
    paths = [folder / file for file in texts]
    try:
        if not overwrite and (taken := [path for path in paths if path.exists()]):
            raise InputError(f"'{taken[0]}' exists. Choose another folder, or replace it with --overwrite.")
        folder.mkdir(parents=True, exist_ok=True)
        for file, text in texts.items():
            write_whole(folder / file, text)
    except OSError as error:
        raise InputError(f"Cannot write to '{folder}': {error.strerror}.") from None
    return paths


def _request(
    system: System, param: str | None, range: tuple[float, float] | None, max_folds: int | None, folder: Path
) -> Request:
    """Set up the continuation as `auxauto continue` does. By default it takes the parameter upwards from its value."""
    param = param or _default_parameter(system)
    parameter_index(system, param)
    value = system.parameters[param]
    width = max(abs(value), _PAPER_RANGE_OF_T if param == TRANSPORT else 1)
    problem = equilibria_problem(system, param, range or (value, value + width), None, None, max_folds=max_folds)
    with np.errstate(all="ignore"):
        start = problem.find_start()
    settings, node = problem.settings, start.first or start.node
    return Request(start.curve, node, settings.bounds, settings.max_step, 2000, settings.max_folds, folder)


def _default_parameter(system: System) -> str:
    """Choose T, or else the first parameter. One that no rate depends on, or that moves a total, is passed over."""
    if not system.parameters:
        raise InputError(f"The model {system.model.name!r} has no parameter to continue.")
    model = local_model(system.model)
    quantities = model.for_outputs(model.outputs).quantities
    used = {symbol.name for quantity in quantities for symbol in quantity.expression.free_symbols}
    names = sorted(system.parameters, key=lambda name: (name not in used, name != TRANSPORT))
    return next(name for name in names if leaves_totals_alone(system, name))
