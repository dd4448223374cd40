"""The entry point of the dispersion relation."""

import math
from collections.abc import Sequence

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.errors import ComputationError, InputError, finite_number
from auxauto.models.lowering import GEOMETRY, RETURN_RATE, SIZE, part_name
from auxauto.models.model import equations_of, local_model
from auxauto.models.variable import TRANSPORT
from auxauto.system import System
from auxauto.system.layout import layout_of
from auxauto.system.run_totals import for_curve
from auxauto.system.system import assembly_of, parameter_index, parameter_values, require_system, totals_of
from auxauto.theory.dispersion.flat_branch import FlatBranch, Path
from auxauto.theory.dispersion.lattice_modes import Modes, modes_of
from auxauto.theory.dispersion.linear_search import LinearSearch, is_linear
from auxauto.theory.dispersion.relation import Dispersion
from auxauto.theory.dispersion.scan import Scan
from auxauto.theory.dispersion.search import Search
from auxauto.theory.dispersion.unit_cell import Corner, UnitCell
from auxauto.theory.tissue_quantities import total_contacts
from auxauto_codegen.quantities import references

MAX_VARIABLES = 20
MAX_MODE_WORK = 1e10
MAX_SCAN_WORK = 2e5
_BY_CONTINUATION = "or find this tissue's stability by continuation."


def dispersion(system: System, param: str | None = None, range: Sequence[float] | None = None) -> Dispersion:
    """Find how fast waves grow on the flat state, and the value of a parameter at which the first of them does.

    Args:
        system: Any model on a ring, or on a tissue whose cells are all alike. A row or a lattice has its opposite
            edges joined first.
        param: The parameter to change, by default T. In a model without T, nothing is changed by default.
        range: Where the search starts, and where it ends. By default T rises from 0. Any other parameter rises from
            its value in the system and, if that leads to no threshold, falls from there to 0.

    Returns:
        The dispersion relation, with its thresholds on this tissue and on the infinite lattice.

    Raises:
        InputError: The parameter or range is not valid, the system is too large, or its cells have no neighbours or
            differ in geometry, in a field, or by being fixed.
        ComputationError: No homogeneous state is found, or the equations are not smooth there.

    Example:
        >>> system = ax.System(ax.models.smith(), ax.Tissue.ring(6), T=6)
        >>> round(ax.dispersion(system).critical.T, 3)
        5.145
        >>> round(ax.dispersion(system, "D", (2, 0)).critical.value, 3)
        1.225
    """
    require_system(system, "dispersion")
    path, layout = _path(system, param, range), layout_of(system)
    variables = layout.variables + layout.wall_variables
    if variables > MAX_VARIABLES or system.tissue.cells * variables**5 > MAX_MODE_WORK:
        raise InputError(
            f"The dispersion relation takes up to {MAX_VARIABLES} variables, and up to {MAX_MODE_WORK:.0e} for "
            f"cells times variables^5. Those on walls count twice. This system has {variables} variables on "
            f"{system.tissue.cells:,} cells."
        )
    modes = modes_of(system.tissue)
    _require_equal_cells(system)
    relation = _along(path, system, modes)
    if range is None and path.name not in (None, TRANSPORT) and path.start and relation.critical is None:
        falling = _along(path._replace(end=0.0 if path.start > 0 else -math.inf), system, modes)
        return falling if falling.critical else relation
    return relation


def search_along(cell: UnitCell, parameters: Floats, path: Path, may_be_exact: bool = True) -> Search:
    branch = FlatBranch(cell, parameters, path)
    return LinearSearch(branch) if may_be_exact and is_linear(branch) else Scan(branch)


def data_in_rates(system: System) -> set[str]:
    """Name the data of cells that the rates use, other than to say which cells are fixed and at what value."""
    model = local_model(system.model)
    wanted = set(model.outputs)
    for quantity in reversed(model.quantities):
        if quantity.name in wanted:
            expression = quantity.expression
            is_held = any(reference.quantity.startswith(part_name("fixed places", "")) for reference in quantity.inputs)
            wanted.update(r.quantity for r in references(expression.args[2] if is_held else expression))
    return wanted & set(model.data)


def _path(system: System, param: str | None, range: Sequence[float] | None) -> Path:
    if param is None and TRANSPORT not in system.parameters:
        if range is not None:
            names = ", ".join(system.parameters) or "none"
            raise InputError(f"A range needs a parameter, since this model has no T. Its parameters are: {names}.")
        return Path(None, 0.0, math.inf)
    name = TRANSPORT if param is None else param
    parameter_index(system, name)
    if range is None:
        return Path(name, 0.0 if name == TRANSPORT else system.parameters[name], math.inf)
    if isinstance(range, str) or not np.iterable(range) or len(ends := list(range)) != 2:
        raise InputError(f"The range is two numbers, where the search starts and where it ends, not {range!r:.60}.")
    start, end = (finite_number(value, "Each end of the range") for value in ends)
    if start == end or max(abs(start), abs(end)) > 1e20:
        raise InputError(f"The range needs two different ends up to 1e20 in size, not {start:g} and {end:g}.")
    return Path(name, start, end)


def _require_equal_cells(system: System) -> None:
    whole, used = assembly_of(system), data_in_rates(system)
    subject, geometry = f"The model {system.model.name!r}", {name: short for short, name in GEOMETRY.items()}
    for name, values in zip(whole.model.data, whole.walls.data, strict=True):
        if name not in used or name in (SIZE, RETURN_RATE) or not np.ptp(values):
            continue
        if name in geometry:
            raise InputError(
                f"{subject} uses {geometry[name]} in its rates, so its cells are not all alike and waves are not its "
                f"modes. Take {geometry[name]} out of the rates, {_BY_CONTINUATION}"
            )
        raise InputError(
            f"The field {name!r} differs from cell to cell, so there is no homogeneous state. Give it one value in "
            f"all cells, {_BY_CONTINUATION}"
        )


def _require_free_cells(system: System) -> None:
    whole, fixed = assembly_of(system), [name for name, y in system.model.variables.items() if y.fixed]
    for name in fixed:
        places = whole.model.for_outputs([part_name("fixed places", name)])
        with np.errstate(all="ignore"):
            if whole.quantities(places, np.zeros(whole.size), parameter_values(system))[0].any():
                raise InputError(
                    f"The variable {name!r} is fixed in some cells, so there is no homogeneous state. Leave all cells "
                    f"free, {_BY_CONTINUATION}"
                )


def _along(path: Path, given: System, modes: Modes) -> Dispersion:
    def changed(system: System, distance: float) -> System:
        return system if path.name is None else system.with_parameters(**{path.name: path.value(distance)})

    for distance in 0, min(path.length, 1e20):
        _require_free_cells(changed(given, distance))
    system = given if modes.tissue is given.tissue else System(given.model, modes.tissue, fields=given.fields)
    system = system.with_parameters(**{name: given.parameters[name] for name in given.model.parameters})
    system = system.with_parameters(**{name: given.parameters[name] for name in totals_of(given).chosen})
    system = for_curve(system, [] if path.name is None else [path.name])
    contact = float(total_contacts(modes.tissue).mean()) / modes.walls
    cell = UnitCell(system, modes.walls, contact, assembly_of(system).walls.data[:, 0])
    search = search_along(cell, parameter_values(system), path)
    if search.method == "scan" and (work := len(modes.distinct) * search.matrix(0).size ** 2) > MAX_SCAN_WORK:
        raise InputError(
            f"A scan in {path.name} takes up to {MAX_SCAN_WORK:.0e} for different waves times variables^2, not "
            f"{work:.1e}. Use a smaller tissue: the threshold of the infinite lattice is the same for all."
        )
    # The system goes with its flat state, which may not reach as far as the given value.
    if path.name is not None and search.at(path.distance(system.parameters[path.name])) is None:
        system = changed(system, 0)
    relation = Dispersion(system, search, modes, given.tissue)
    threshold = relation.critical
    if search.corner > (Corner.NONE if equations_of(system.model).is_format_1 else Corner.TWO_SIDED):
        raise ComputationError(
            f"At the homogeneous state a rate has a {'jump' if search.corner == Corner.JUMP else 'kink'}, so the "
            "dispersion relation does not exist. Make that min, max, abs or comparison smooth, or simulate."
        )
    if not modes.has_equal_walls and not equations_of(system.model).is_format_1:
        for distance in 0, path.distance(threshold.value) if threshold else min(path.length / 2, 1):
            _require_linear_in_contacts(changed(system, distance), search, distance)
    return relation


def _require_linear_in_contacts(system: System, search: Search, distance: float) -> None:
    """Where walls differ, the modes are right only for some models. Their matrices must then give the true Jacobian."""
    if (found := search.at(distance)) is None:
        return
    (state, matrix), tissue, layout = found, system.tissue, layout_of(system)
    if not layout.wall_variables:
        jacobian = system.jacobian(layout.per_variable(state))
        change = np.random.default_rng(0).normal(size=system.size)
        image, power = np.zeros((tissue.cells, len(state))), layout.table(change)
        for coefficient in matrix.coefficients:
            image += power @ coefficient.T
            power = tissue.contact_matrix @ power / total_contacts(tissue)[:, None] - power
        if np.all(abs(layout.from_stored(image) - jacobian @ change) <= 1e-9 * abs(jacobian).sum(axis=1)):
            return
    cause = "has variables on walls" if layout.wall_variables else "has a sum that is not linear in l"
    raise InputError(
        f"The model {system.model.name!r} {cause}, so it needs equal walls, and those of {tissue.name} differ in "
        f"contact or number. Give a lattice of at least 3 cells each way, {_BY_CONTINUATION}"
    )
