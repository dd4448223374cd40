"""The normal forms of zero-Hopf and double Hopf points, by reduction to the centre manifold.

The notation is that of normal_forms.py. A vector h is the centre manifold's second derivative along two modes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Array
from auxauto.analysis.curve import Curve, Node
from auxauto.analysis.normal_forms import PLACE_ERROR, VECTOR_ERROR, finite, zeroed
from auxauto.linalg.inverse_iteration import with_fixed_phase
from auxauto.linalg.jacobian import Jacobian
from auxauto.linalg.lu import Solve
from auxauto_codegen.taylor import Taylor

_RESONANT = 1e-6
_SUSPECT = 1e-5


class _Mode(NamedTuple):
    q: Array
    p: Array
    solve: Solve
    """This is the solver of J - i omega, a hair from being singular."""

    def beside(self, side: Array) -> Array:
        """Solve (i omega - J) h = side - q p.side, with p.h = 0."""
        h = self.solve(self.q * (self.p @ side) - side)
        return h - self.q * (self.p @ h)


class _Expansion:
    def __init__(self, curve: Curve, x: Array) -> None:
        state, parameters = curve.whole_state(x), curve.parameters_at(x)
        taylor, self._offset = Taylor(curve.whole, state, parameters), curve.linearised_whole(x).shift_offset
        self.B, self.C = taylor.second, taylor.third
        self._jacobian = Jacobian(curve.whole.jacobian(state, parameters), curve.whole.layout, curve.factorise_whole)

    def mode(self, frequency: float, q: Array) -> _Mode:
        solve = self._jacobian.solver((1j * frequency if frequency else 0.0) + self._offset)
        q = with_fixed_phase(q) / np.linalg.norm(q)
        q = q.astype(complex) if frequency else q.real
        p = solve(solve(q.conj(), transposed=True), transposed=True)
        return _Mode(q, p / (p @ q), solve)

    def h(self, frequency: float, first: Array, second: Array) -> Array:
        """Solve (i frequency - J) h = B(first, second)."""
        side = -self.B(first, second)
        return self._jacobian.solver(1j * frequency)(side) if frequency else self._jacobian.solver()(side.real)


def zero_hopf(curve: Curve, node: Node, real: Array, frequency: float, q: Array) -> dict[str, float]:
    """Compute the coefficients of x' = b x^2 + c |z|^2, z' = i omega z + d x z + e x^2 z.

    The unfolding depends on s = sign(b c) and theta = Re d / b, and the stability of its torus on e, the real part.
    """

    def formula(at: _Expansion, vectors: list[Array]) -> dict[str, float]:
        zero, pair, B, C = at.mode(0.0, vectors[0]), at.mode(frequency, vectors[1]), at.B, at.C
        (q0, p0, _), (q1, p1, _), bar = zero, pair, pair.q.conj()
        b200, b110, b011 = B(q0, q0), B(q0, q1), B(q1, bar).real
        h200, h110, h011, h020 = zero.beside(b200), pair.beside(b110), zero.beside(b011), at.h(2 * frequency, q1, q1)
        g300 = p0 @ (C(q0, q0, q0) + 3 * B(q0, h200)) / 6
        g111 = p0 @ (C(q0, q1, bar) + 2 * B(bar, h110) + B(q0, h011)).real
        g210 = (p1 @ (C(q0, q0, q1) + 2 * B(q0, h110) + B(q1, h200))).real / 2
        g021 = (p1 @ (C(q1, q1, bar) + 2 * B(q1, h011) + B(bar, h020))).real / 2
        b, c, d = p0 @ b200 / 2, p0 @ b011, (p1 @ b110).real
        return finite(b=b, c=c, d=d, e=g210 + d * (g021 / c - 3 * g300 / (2 * b) + g111 / (2 * c)) - g021 * b / c)

    found = _checked(curve, node, formula, [real, q])
    b, c, d = (found.get(name, 0.0) for name in "bcd")
    if not (b and c):  # as where the zero eigenvalue breaks a symmetry
        return {name: found[name] for name in "bc" if name in found}
    return {
        "b": b,
        "c": c,
        "s": float(np.sign(b * c)),
        "theta": d / b,
        **{name: found[name] for name in found.keys() & "e"},
    }


def double_hopf(curve: Curve, node: Node, frequencies: tuple[float, float], vectors: list[Array]) -> dict[str, float]:
    """Compute the coefficients of r1' = r1 (p11 r1^2 + p12 r2^2), r2' = r2 (p21 r1^2 + p22 r2^2).

    The unfolding depends on theta = p12 / p22 and delta = p21 / p11. A strong resonance has no such form.
    """
    if min(abs(max(frequencies) / min(frequencies) - ratio) for ratio in (1, 2, 3)) < _RESONANT:
        return {}

    def formula(at: _Expansion, vectors: list[Array]) -> dict[str, float]:
        modes, found, B, C = list(map(at.mode, frequencies, vectors)), dict[str, float](), at.B, at.C
        means = [at.h(0.0, mode.q, mode.q.conj()) for mode in modes]
        total = at.h(sum(frequencies), modes[0].q, modes[1].q)
        beat = at.h(frequencies[0] - frequencies[1], modes[0].q, modes[1].q.conj())
        for own, other in ((0, 1), (1, 0)):
            (q, p, _), r, difference = modes[own], modes[other].q, beat.conj() if own else beat
            alone = C(q, q, q.conj()) + B(at.h(2 * frequencies[own], q, q), q.conj()) + 2 * B(means[own], q)
            mixed = C(q, r, r.conj()) + B(total, r.conj()) + B(difference, r) + B(means[other], q)
            found |= {f"p{own + 1}{own + 1}": (p @ alone).real / 2, f"p{own + 1}{other + 1}": (p @ mixed).real}
        return finite(**dict(sorted(found.items())))

    found = _checked(curve, node, formula, vectors)
    if len(found) == 4 and found["p11"] and found["p22"]:
        found |= {"theta": found["p12"] / found["p22"], "delta": found["p21"] / found["p11"]}
    return found


def _checked(
    curve: Curve, node: Node, formula: Callable[[_Expansion, list[Array]], dict[str, float]], vectors: list[Array]
) -> dict[str, float]:
    """Apply a formula to unit eigenvectors of the whole tissue, and again to nearby input if a value may be 0."""
    found = formula(_Expansion(curve, node.x), vectors)
    sizes = abs(np.array([*found.values(), 0.0]))
    if np.all(sizes[:-1] > _SUSPECT * max(sizes.max(), _SUSPECT)):
        return found
    random, units = np.random.default_rng(0), curve.whole_state(curve.units)
    nearby = []
    for side in (1, -1):
        shaken = [v + VECTOR_ERROR * abs(v / units).max() * units * random.standard_normal(len(v)) for v in vectors]
        nearby.append(formula(_Expansion(curve, node.x + side * PLACE_ERROR * node.tangent), shaken))
    return zeroed(found, nearby)
