"""Normal forms in disguise, and the fold and Hopf curves through them."""

import sympy

import auxauto as ax
from support.problems import assert_counts_add_up


def disguised(rates, start, **parameters):
    """A normal form after a quadratic change of coordinates that is a rotation at the origin.

    That keeps lengths there, and so the coefficients, while hiding the form. `start` is in the plain coordinates.
    """
    plain = sympy.Matrix(sympy.symbols(list(rates), real=True))
    new = sympy.Matrix(sympy.symbols(f"u:{len(plain)}", real=True))
    rotation = sympy.eye(len(plain))
    for k in range(len(plain) - 1):
        turn = sympy.eye(len(plain))
        turn[k : k + 2, k : k + 2] = sympy.Matrix([[4, -3], [3, 4]]) / 5
        rotation *= turn
    names = {str(s): s for s in plain}
    field = sympy.Matrix([sympy.sympify(rate, locals=names) for rate in rates.values()])

    def shear(vector, sign):
        return sympy.Matrix([vector[0], *(part + sign * vector[0] ** 2 / 3 for part in vector[1:])])

    moved = (rotation * shear(plain, 1).jacobian(plain) * field).subs(
        dict(zip(plain, shear(rotation.T * new, -1), strict=True)), simultaneous=True
    )
    guess = rotation * shear(sympy.Matrix(start), 1)
    variables = {
        u: {"production": rate, "initial": float(value)} for u, rate, value in zip(new, moved, guess, strict=True)
    }
    return ax.System(ax.Model("disguised", parameters, variables), ax.Tissue.line(1))


def track(system, bounds, label, second_bounds, engine):
    branch = ax.continue_equilibria(system, "p", bounds, engine="sparse", max_folds=1)
    return ax.continue_bifurcation(branch[label], "q", second_bounds, engine=engine)


def special(curve):
    assert_counts_add_up(curve)
    return [point.type for point in curve if point.type != "EP"]


def place(point, names=("p", "q")):
    return tuple(point.parameters[name] for name in names)
