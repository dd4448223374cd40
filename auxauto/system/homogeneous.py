"""The rest state of a cell among neighbours that copy it."""

from dataclasses import replace

import numpy as np

from auxauto._base.arrays import Floats
from auxauto.errors import ComputationError
from auxauto.models.model import Model, equations_of
from auxauto.system.generated import initial_values, typical_walls
from auxauto.system.newton import damped_newton, with_exact_zeros
from auxauto.system.undefined import why_undefined
from auxauto_codegen.assembly import Assembly

_SETTLING_STEPS = 400
_NUDGE = 1e-3
_RUNAWAY = 1e9


def cell_among_copies(model: Model, whole: Assembly) -> Assembly:
    """Return the equations of a mean cell of the tissue, whose walls are all alike and all mirrors.

    The shorthand carries nothing through a mirror, so a model that has no more needs no walls.
    """
    own = whole.walls.contact[: whole.walls.first[whole.layout.cells]]
    count = 0 if equations_of(model).is_format_1 or not len(own) else max(round(len(own) / whole.layout.cells), 1)
    ends = np.zeros(count, dtype=np.int64)
    contact = float(own.mean() if np.ptp(own) else own[0]) if count else 0.0
    return Assembly(whole.model, replace(typical_walls(whole, ends, ends, contact, 1), wall_read=ends))


def homogeneous_state(model: Model, cell: Assembly, parameters: Floats) -> Floats:
    """Find the rest state of a `cell_among_copies` by Newton's method from the model's `initial` values.

    If that fails, or makes a positive guess negative, the cell first settles in time, which keeps
    concentrations positive.
    """
    initial = initial_values(cell, parameters)
    with np.errstate(all="ignore"):
        guess = initial if _is_defined(cell, initial, parameters) else initial + _NUDGE * np.where(initial, initial, 1)
        root = damped_newton(cell, guess, parameters)
        if root is not None and not _turned_negative(guess, root):
            return root
        last = with_exact_zeros(cell, _settled(cell, guess, parameters), parameters, abs(guess))
        # Far enough out, a steady drift is lost in the rounding of the other terms.
        has_drifted = _growth(guess, last).max() > _RUNAWAY and _is_singular(cell, last, parameters)
        settled = None if has_drifted else damped_newton(cell, last, parameters)
        if settled is not None and (root is None or not _turned_negative(guess, settled)):
            return settled
        if root is not None:
            return root
        cause = _cause(model, cell, parameters, initial, last)
    values = ", ".join(f"{name}={value:g}" for name, value in zip(model.variables, initial, strict=True))
    raise ComputationError(f"Found no homogeneous state of the model {model.name!r}, starting from {values}: {cause}")


def _is_defined(cell: Assembly, state: Floats, parameters: Floats) -> bool:
    has_rates = np.isfinite(cell.rhs(state, parameters)).all()
    return bool(has_rates and np.isfinite(cell.jacobian(state, parameters).data).all())


def _cause(model: Model, cell: Assembly, parameters: Floats, initial: Floats, last: Floats) -> str:
    """Say why no rest state was found. `last` is the state that a cell reached in time."""
    if not np.isfinite(cell.rhs(last, parameters)).all():
        undefined = why_undefined(cell, initial, parameters) or why_undefined(cell, last, parameters)
        return f"{undefined or 'a rate is undefined'}. Change that value a little."
    v = int(np.argmax(_growth(initial, last)))
    if _growth(initial, last)[v] > _RUNAWAY:
        return (
            f"a single cell has no rest state in reach, since {list(model.variables)[v]} keeps "
            f"{'rising' if last[v] > 0 else 'falling'}. Check that production can balance decay at these parameters."
        )
    if _is_singular(cell, last, parameters):
        return (
            "the Jacobian is singular, so there is no rest state, or no isolated one. Look for a variable that no rate "
            "depends on, or for a total that is conserved or changes at a fixed rate."
        )
    return (
        "Newton's method does not converge, and a single cell does not come to rest. It may have no rest state at "
        "these parameters. If it has one, give 'initial' values closer to it."
    )


def _growth(first: Floats, last: Floats) -> Floats:
    return abs(last) / np.where(first, abs(first), 1)


def _is_singular(cell: Assembly, state: Floats, parameters: Floats) -> bool:
    sizes = abs(np.linalg.eigvals(np.nan_to_num(cell.jacobian(state, parameters).toarray(), posinf=0, neginf=0)))
    return bool(sizes.min() <= 1e-14 * sizes.max())


def _turned_negative(guess: Floats, root: Floats) -> bool:
    return bool(np.any((guess > 0) & (root < -1e-9 * guess)))


def _settled(cell: Assembly, state: Floats, parameters: Floats) -> Floats:
    """Take implicit Euler steps that lengthen for as long as no variable changes by more than half."""
    floor = np.where(state == 0, 1.0, 1e-12 * abs(state))
    duration = 1e-6 / (abs(np.nan_to_num(cell.jacobian(state, parameters).diagonal(), posinf=0, neginf=0)).max() or 1)
    for _ in range(_SETTLING_STEPS):
        matrix = np.eye(len(state)) / duration - cell.jacobian(state, parameters).toarray()
        try:
            change = np.linalg.solve(matrix, cell.rhs(state, parameters))
        except np.linalg.LinAlgError:
            break
        if np.all(abs(change) <= 0.5 * abs(state) + floor) and _is_defined(cell, state + change, parameters):
            state, duration = state + change, duration * 2
        else:
            duration /= 4
    return state
