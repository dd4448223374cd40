"""The entry points of the theory."""

import time
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

import sympy

from auxauto._base.arrays import frozen
from auxauto._base.text import counted
from auxauto.errors import InputError, unknown, whole_number
from auxauto.models import Model
from auxauto.models.expressions import expression_text, parse_expression
from auxauto.models.variable import TERM_NAMES
from auxauto.system import System
from auxauto.system.layout import layout_of
from auxauto.system.system import require_system
from auxauto.theory.asymptotics.corrections import Corrections, PowerSeries
from auxauto.theory.asymptotics.profiles import Asymptotics
from auxauto.theory.flat_state import FlatState, require_plain_transport
from auxauto.theory.lemma import hypotheses
from auxauto.theory.lemma.derivation import LemmaStatement, WallContacts, geometric_factor
from auxauto.theory.lemma.neighbourhoods import covering_neighbourhoods, neighbourhoods
from auxauto.theory.lemma.outcome import Lemma, prove, without_proof
from auxauto.theory.lemma.recognition import recognised
from auxauto.theory.lemma.transport_split import TransportSplit, split
from auxauto.theory.lemma.transport_term import read_term
from auxauto.theory.symbolic.balance import Balance
from auxauto.theory.symbolic.terms import ModelTerms
from auxauto.theory.symbolic.time_limit import DEFAULT_SECONDS, checked_seconds, within
from auxauto.theory.tissue_quantities import geometric_factors
from auxauto.tissue import Tissue

MAX_COMPONENTS = 20


def check_lemma(
    system: System | Tissue,
    *,
    components: int | None = None,
    xi: Callable[[WallContacts], Any] | None = None,
    jacobian: Mapping[tuple[str, str], Any] | None = None,
    equal_contacts: bool = False,
    time_limit: float = DEFAULT_SECONDS,
) -> Lemma:
    """Derive the lemma on small transport from the generated equations, and check its hypotheses.

    The lemma says that y_i = y* + T eta_i + O(T^2), where

        J eta_i + D/V_i sum_j l_ij (eta_j - eta_i) = xi_i psi / V_i,    xi_i = 1 - sum_j l_ij / sum_k l_jk.

    It needs the paper's form, which is recognised however the model is written. For any other model the verdict is
    "inapplicable", and the result says which hypothesis fails.

    Args:
        system: The model on its tissue. Parameters, sizes and contacts stay symbols in the derivation.
            Given a `Tissue` alone, all terms are undefined functions.
        components: How many variables the undefined functions have, up to 20; by default 2.
        xi: A formula to try instead. It gets a pair for each wall of a cell: l_ij, and the list of all l_jk.
        jacobian: Entries of J to try instead, as in `{("a", "a"): "-mu_IAA"}`.
        equal_contacts: Give all walls one symbol, as on a lattice.
        time_limit: The seconds after which the derivation is cut off, and undecided.

    Returns:
        The verdict, with a finding for each step and each hypothesis.

    Raises:
        InputError: An argument is not valid, `components` comes with a model, or `jacobian` without one.

    Example:
        >>> ax.check_lemma(ax.Tissue.line(3), components=1).verdict
        'proved'
    """
    seconds = checked_seconds(time_limit)
    if xi is not None and not callable(xi):
        raise InputError("xi must be a function of a cell's walls, such as: lambda walls: 1 - len(walls) / 6.")
    if isinstance(system, Tissue):
        count = whole_number(2 if components is None else components, "The number of components")
        if count > MAX_COMPONENTS:
            raise InputError(f"The undefined functions have at most {MAX_COMPONENTS} components, not {count}.")
        if jacobian is not None:
            raise InputError("Entries of J are written in a model's names, so they need a System, not a Tissue.")
        tissue, given, changes = system, None, {}
        subject = f"any model of {counted(count, 'component')}"
    elif isinstance(system, System):
        if components is not None:
            raise InputError("A model has its own components. Leave out the model, or leave out 'components'.")
        tissue, given, subject = system.tissue, system, system.model.name
        changes = {} if jacobian is None else _entries(system.model, jacobian)
    else:
        raise InputError(f"The lemma is checked on a System or a Tissue, not a {type(system).__name__}.")
    factors, started = geometric_factors(tissue), time.monotonic()
    terms = recognised(given, seconds) if given else ModelTerms.undefined(count)
    if isinstance(terms, ModelTerms):
        seconds = max(seconds - round(time.monotonic() - started, 1), seconds / 10)
        numbers = hypotheses.checked(given, terms, factors) if given else hypotheses.assumed(factors)
        balance = Balance(terms, given.parameters if given else None, numbers.homogeneous)
        # Another formula for xi may count walls, and then a contact of 0 is not the same as no wall.
        kinds = covering_neighbourhoods(tissue) if xi is None and not equal_contacts else neighbourhoods(tissue)
        claim = LemmaStatement(
            terms, balance, equal_contacts, xi or geometric_factor, changes, bool(tissue.ghost.any())
        )
        proof, notes = prove(claim, tissue, kinds, seconds), terms.notes
    else:
        numbers, kinds, notes = hypotheses.unmet(terms), [], ()
        proof = without_proof(numbers.hypotheses)
    return Lemma(
        tissue=tissue,
        system=given,
        verdict=proof.verdict,
        residual=proof.residual,
        steps=MappingProxyType(proof.steps),
        hypotheses=MappingProxyType(numbers.hypotheses),
        neighbourhoods=len(kinds),
        homogeneous=numbers.homogeneous,
        stays_homogeneous=numbers.stays_homogeneous,
        xi=factors,
        eta=numbers.eta,
        _subject=subject,
        _notes=notes,
    )


def split_transport(term: str | sympy.Expr, *, time_limit: float = DEFAULT_SECONDS) -> TransportSplit:
    """Decide whether a transport term nu_ij is psi(i, j) l_ij phi(j) / sum_k l_ik phi(k), and find psi and phi.

    Args:
        term: The flow from cell i to cell j, in which `a_i` is a variable in the sender and `a_j` in the receiver.
            `sum(...)` runs over the sender's neighbours `a_k`. The contacts are `l_ij` and `l_ik`; a term without
            them is taken on equal contacts.
        time_limit: The seconds after which the work is cut off, and undecided.

    Returns:
        The verdict and, if the term has that form, its psi and phi.

    Raises:
        InputError: The term cannot be read, or the time limit is not above 0 and at most a day.

    Example:
        >>> ax.split_transport("p * a_i * a_j / sum(a_k)").psi
        a_i*p
    """
    seconds, parsed = checked_seconds(time_limit), read_term(term)
    done, stop = within(seconds, lambda: [split(parsed)])
    return done[0] if done else TransportSplit("undecided", f"The simplification did not finish: {stop}.")


def asymptotics(system: System, *, order: int = 2) -> Asymptotics:
    """Expand the steady state that grows out of the homogeneous one in powers of T, on any tissue.

    Args:
        system: The model on its tissue. It must have the paper's form, which is recognised however it is written.
        order: The highest power of T, 1 or 2.

    Returns:
        The coefficients of the series, with the profiles and formulas that follow from them.

    Raises:
        InputError: The order is not 1 or 2, the system does not have the paper's form, nothing is transported, or T
            occurs in a term that must be free of it.
        ComputationError: No homogeneous state is found, or the equations are singular or not smooth there.

    Example:
        >>> ax.asymptotics(ax.System(ax.models.smith(), ax.Tissue.line(3))).eta["a"].round(2)
        array([ 0.52,  0.61, -1.12])
    """
    require_system(system, "asymptotics")
    if whole_number(order, "The order") > 2:
        raise InputError(f"The order is 1 or 2, not {order}.")
    if not isinstance(terms := recognised(system, DEFAULT_SECONDS), ModelTerms):
        findings = hypotheses.of_the_form(terms).values()
        causes = " ".join(f"The theory assumes that {finding.statement}, but {finding.detail}." for finding in findings)
        raise InputError(
            f"There is no series for the model {system.model.name!r} on {system.tissue.name}. {causes} "
            "Continuation finds the steady states of any model."
        )
    if all(variable.psi == 0 for variable in terms.variables.values()):
        raise InputError(f"The model {system.model.name!r} has no transport to expand in: no variable has a psi.")
    stages = [("the first order", ("production", "decay")), ("the second order (unlike order 1)", TERM_NAMES)][:order]
    for purpose, kinds in stages:
        require_plain_transport(terms, purpose, *kinds)
    flat = FlatState(system, terms)
    for purpose, kinds in stages:
        flat.require_smooth(purpose, *kinds)
    corrections, factors = Corrections(flat), geometric_factors(system.tissue)
    eta = corrections.first(factors)
    coefficients = [layout_of(system).per_variable(flat.state), eta, *([corrections.second(eta)] if order == 2 else [])]
    return Asymptotics(system, flat.values, factors, PowerSeries(frozen(coefficients)), terms)


def _entries(model: Model, jacobian: Mapping[tuple[str, str], Any]) -> dict[tuple[int, int], sympy.Expr]:
    if not isinstance(jacobian, Mapping) or not all(isinstance(key, tuple) and len(key) == 2 for key in jacobian):
        raise InputError("jacobian maps pairs of variables to expressions, as in {('a', 'a'): '-mu_IAA'}.")
    names, entries = list(model.variables), {}
    for key, entry in jacobian.items():
        for name in key:
            if name not in names:
                raise InputError(unknown("variable", name, names, f"for model {model.name!r}"))
        known: dict[str, str | None] = dict.fromkeys([*model.parameters, *model.fields, *names])
        entries[names.index(key[0]), names.index(key[1])] = parse_expression(expression_text(entry), known)
    return entries
