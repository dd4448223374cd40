"""Normal-form coefficients, in the notation of Kuznetsov's Elements of Applied Bifurcation Theory.

B and C are the second and third derivatives. A right vector q has length 1 over the whole tissue, in
the model's units. Left vectors p act by p @ x, with no conjugate.
"""

import numpy as np

from auxauto._base.arrays import Array, Floats
from auxauto.analysis.curve import Curve, Node
from auxauto.linalg.jacobian import Jacobian
from auxauto.linalg.lu import Solve
from auxauto_codegen.taylor import Taylor

PLACE_ERROR = 1e-9
"""A point may lie this far along its curve from its true place."""
VECTOR_ERROR = 1e-11
_SUSPECT = 1e-5


def coefficient_at(curve: Curve, node: Node, frequency: float, q: Array) -> dict[str, float]:
    """Compute `a` at a fold or `l1` at a Hopf point of a branch, given the unit eigenvector of the whole tissue."""
    found = _coefficient(curve, node.x, frequency, q)
    units = curve.whole_state(curve.units)
    length = float(abs(q / units).max())
    if all(abs(value) > _SUSPECT * length * (length if frequency else curve.scales.rate) for value in found.values()):
        return found
    errors = VECTOR_ERROR * length * units * np.random.default_rng(0).standard_normal((2, len(q)))
    places = (node.x + side * PLACE_ERROR * node.tangent for side in (1, -1))
    return zeroed(found, [_coefficient(curve, x, frequency, q + e) for x, e in zip(places, errors, strict=True)])


def zeroed(coefficients: dict[str, float], nearby: list[dict[str, float]]) -> dict[str, float]:
    """Set to 0 the coefficients that are within their error of it, as the values from `nearby` input show."""
    return {
        name: 0.0 if any(abs(value) <= 3 * abs(other.get(name, value) - value) for other in nearby) else value
        for name, value in coefficients.items()
    }


def _coefficient(curve: Curve, x: Floats, frequency: float, q: Array) -> dict[str, float]:
    state, parameters = curve.whole_state(x), curve.parameters_at(x)
    taylor = Taylor(curve.whole, state, parameters)
    jacobian = Jacobian(curve.whole.jacobian(state, parameters), curve.whole.layout, curve.factorise_whole)
    solve = jacobian.solver((1j * frequency if frequency else 0.0) + curve.linearised_whole(x).shift_offset)
    p = solve(solve(q.conj(), transposed=True), transposed=True)
    p /= p @ q
    if frequency:
        return finite(l1=first_lyapunov(taylor, jacobian, frequency, q, p))
    return finite(a=p @ taylor.along(q, 2)[0] / 2)


def finite(**coefficients: float | Floats) -> dict[str, float]:
    """Keep the finite coefficients, since a model need not have third derivatives everywhere."""
    return {name: float(value) for name, value in coefficients.items() if np.isfinite(value)}


def first_lyapunov(taylor: Taylor, jacobian: Jacobian, frequency: float, q: Array, p: Array) -> float:
    """Compute l1 = Re p.(C(q, q, q*) + 2 B(q, h11) + B(q*, h20)) / (2 omega), with p.q = 1.

    Here J h11 = -B(q, q*) and (J - 2 i omega) h20 = -B(q, q).
    """
    # With q = x + iy, the mixed terms follow from those along x, y and q, by polarisation.
    (bxx, cxxx), (byy, cyyy), (bqq, cqqq) = map(taylor.along, (q.real, q.imag, q))
    h11, h20 = jacobian.solver()(-bxx - byy), jacobian.solver(2j * frequency)(-bqq)
    cubic = (4 * cxxx + 4j * cyyy - cqqq.conj()) / 3 + 2 * taylor.second(q, h11) + taylor.second(q.conj(), h20)
    return float((p @ cubic).real / (2 * frequency))


def cusp(taylor: Taylor, solve: Solve, q: Floats, w: Floats) -> dict[str, float]:
    """Compute c = p.(C(q, q, q) + 3 B(q, h2)) / 6, with p.q = 1, J h2 = -B(q, q) and p.h2 = 0.

    `solve` gives one of the solutions of a consistent system with the singular J.
    """
    p = w / (w @ q)
    second, third = taylor.along(q)
    h2 = solve(q * (p @ second) - second)
    return finite(c=p @ (third + 3 * taylor.second(q, h2 - q * (p @ h2))) / 6)


def bogdanov_takens(taylor: Taylor, solve: Solve, q0: Floats, w: Floats) -> dict[str, float]:
    """Compute a = p1.B(q0, q0) / 2 and b = p0.B(q0, q0) + p1.B(q0, q1), for x' = y, y' = a x^2 + b x y.

    Here J q1 = q0 and p0 J = p1, with p0.q0 = p1.q1 = 1 and p0.q1 = 0.
    """
    q1 = solve(q0)
    p1 = w / (w @ q1)
    p0 = solve(p1, transposed=True)
    p0 -= p1 * (p0 @ q1)
    second = taylor.along(q0)[0]
    return finite(a=p1 @ second / 2, b=p0 @ second + p1 @ taylor.second(q0, q1))
