"""The rates of a system, with their derivatives by the state and by the parameters, computed in three ways."""

import ctypes
import subprocess

import mpmath
import numpy as np
import sympy

from auxauto._base.compiler import find_compiler
from auxauto.engines.auto07p.equations import parameter_slot, slot_count, standalone_source
from auxauto.models.expressions import symbol
from auxauto.system.system import with_totals
from auxauto.system.totals import Totals


def precise_rates(system):
    """The expanded sympy system, as a function of mpmath's numbers: the state, and then the parameters."""
    equations = system.equations()
    symbols = [*equations, *map(symbol, system.model.parameters)]
    plain = {name: sympy.Symbol(f"z{k}") for k, name in enumerate(symbols)}
    rates = [rate.xreplace(plain) for rate in equations.values()]
    return sympy.lambdify([list(plain.values())], rates, "mpmath", docstring_limit=0)


def from_equations(system, state, rates=None):
    """A central difference at 50 digits, which is exact to far more than those of a double."""
    rates = rates or precise_rates(system)
    values = [system.parameters[name] for name in system.model.parameters]
    with mpmath.workdps(50):
        place, step = np.array(list(map(mpmath.mpf, [*state, *values]))), mpmath.mpf(2) ** -60
        slopes = [np.subtract(rates(place + h), rates(place - h)) / (2 * step) for h in np.eye(len(place)) * step]
        table = np.column_stack([rates(place), *slopes]).astype(float)
    return np.split(table, [1, 1 + system.size], axis=1)


def from_numpy(system, state):
    by_parameters = np.column_stack([system.parameter_derivative(state, name) for name in system.model.parameters])
    return system.rhs(state)[:, None], system.jacobian(state).toarray(), by_parameters


def from_c(system, state, auto, folder):
    """Calls the function that AUTO would call, with no terms that hold conserved totals."""
    system = with_totals(system, Totals())
    (folder / "e.c").write_text(standalone_source(system, state))
    flags = ["-std=gnu11", "-Wall", "-Werror", "-shared", "-fPIC", "-I", auto.include]
    subprocess.run([*find_compiler(), *flags, "e.c", "-lm", "-o", "e.so"], cwd=folder, check=True)
    func, stpnt = map(
        ctypes.CFUNCTYPE(ctypes.c_int), (ctypes.c_void_p * 2).in_dll(ctypes.CDLL(str(folder / "e.so")), "user")
    )
    n, slots = system.size, slot_count(system)
    u, par = np.zeros(n), np.zeros(slots)
    f, dfdu, dfdp = np.full(n, np.nan), np.full((n, n), np.nan), np.full((slots, n), np.nan)
    stpnt(n, ctypes.c_double(0), u.ctypes, par.ctypes)
    func(n, u.ctypes, None, par.ctypes, 2, f.ctypes, dfdu.ctypes, dfdp.ctypes)
    return f[:, None], dfdu.T, dfdp[[parameter_slot(k) - 1 for k in range(len(system.model.parameters))]].T
