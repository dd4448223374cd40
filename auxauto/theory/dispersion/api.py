"""The entry point of the dispersion relation."""

from auxauto.errors import InputError
from auxauto.models.variable import TERM_NAMES
from auxauto.system import System
from auxauto.system.system import require_system
from auxauto.theory.dispersion.lattice_modes import modes_of
from auxauto.theory.dispersion.mode_matrix import ModeMatrix
from auxauto.theory.dispersion.relation import Dispersion
from auxauto.theory.flat_state import FlatState, require_plain_transport
from auxauto.theory.symbolic.terms import ModelTerms

MAX_VARIABLES = 20
MAX_MODE_WORK = 1e10


def dispersion(system: System) -> Dispersion:
    """Find how fast waves grow on the flat state, and the transport T at which the first of them does.

    Args:
        system: The model on a ring, or on any tissue whose cells all have one size and one total contact.
            A row or a lattice has its opposite edges joined first.

    Returns:
        The dispersion relation, with its thresholds on this tissue and on the infinite lattice.

    Raises:
        InputError: The cells are not alike or have no neighbours, the system is too large, or T occurs in a term.
        ComputationError: No homogeneous state is found, or the equations are not smooth there.

    Example:
        >>> round(ax.dispersion(ax.System(ax.models.smith(), ax.Tissue.ring(6))).critical.T, 3)
        5.145
    """
    require_system(system, "dispersion")
    variables, purpose = len(system.model.variables), "the dispersion relation"
    if variables > MAX_VARIABLES or system.tissue.cells * variables**5 > MAX_MODE_WORK:
        raise InputError(
            f"The dispersion relation takes up to {MAX_VARIABLES} variables, and up to {MAX_MODE_WORK:.0e} for "
            f"cells times variables^5. This system has {variables} variables on {system.tissue.cells:,} cells."
        )
    require_plain_transport(ModelTerms(system.model.variables), purpose, *TERM_NAMES)
    modes, flat = modes_of(system.tissue), FlatState(system)
    flat.require_smooth(purpose, *TERM_NAMES)
    periodic = System(system.model, modes.tissue).with_parameters(**system.parameters)
    return Dispersion(periodic, flat.values, ModeMatrix(flat, modes.tissue), modes, system.tissue)
