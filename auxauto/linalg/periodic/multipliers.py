"""The multipliers of x' = J(t) x but one: that of a known periodic solution, which should be 1.

That solution is split off after every step, so it never mixes with the others, and the product of its factors tests
the whole. But splitting it off lets its error in one place act on all others. In a long tissue that carries
disturbances one way, this closes a loop, so there the multipliers are first looked for without it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from auxauto._base.arrays import Complexes, Floats
from auxauto.linalg.periodic.arnoldi import BLOCK, PeriodicArnoldi, segments_of
from auxauto.linalg.periodic.product_eigenvalues import product_eigenvalues
from auxauto.linalg.periodic.shooting import LARGEST_BASIS
from auxauto.linalg.periodic.stages import LARGEST_DENSE, Steps

_LARGEST_FACTOR = 1e4
_ALL_UP_TO, _NEARLY_ALL_UP_TO = 100, 300
_NEGLIGIBLE, _WELL_INSIDE, _NEAR_THE_CIRCLE = 1e-4, 0.5, 0.8
_FEWEST = 5
_MOST_SWEEPS = 40
_SHARP, _ROUGH = 1e-7, 1e-5
_ROUNDING = 1e-15


class Spectrum(NamedTuple):
    trivial: float
    others: Complexes
    """The others are sorted by falling modulus. Of a large system, these are the leading ones."""
    rest: float
    """Those that are not listed have about this modulus at most."""
    discretisation: float
    """The known solution shows that the steps, or that solution itself, are this inaccurate."""
    error: float
    """Rounding, or the end of the Krylov iteration, may have done this much to the others."""


def multipliers_beside(steps: Steps, known: Floats, is_thorough: bool = False) -> Spectrum:
    """`known` has the known solution at the start of each step. The scheme's last node must be the step's end.

    Stability needs only the multipliers near the unit circle. A thorough search makes more effort for small ones.
    """
    if steps.size <= LARGEST_DENSE:
        return _all(steps, known)
    if steps.size > _NEARLY_ALL_UP_TO and (found := _with_the_known(steps, is_thorough)).discretisation <= _ROUGH:
        return found
    return _without_the_known(steps, known)


def by_modulus(values: Complexes) -> Complexes:
    return values[np.lexsort((-values.imag, -abs(values)))].astype(complex)


def _all(steps: Steps, known: Floats) -> Spectrum:
    maps = steps.responses()[:, -1]
    # The given solution may be rough in the stiff modes. One step damps that.
    after = _unit(np.einsum("kij,kj->ki", maps, known))
    trivial, misfit = _test(np.einsum("kij,kj->ki", maps, np.roll(after, 1, axis=0)), after)
    across = np.linalg.qr(after[..., None], mode="complete")[0][..., 1:]
    factors = across.transpose(0, 2, 1) @ maps @ np.roll(across, 1, axis=0)
    others, rounding = product_eigenvalues(_grouped(factors))
    return Spectrum(trivial, by_modulus(others), 0.0, misfit, rounding)


def _grouped(factors: Floats) -> list[Floats]:
    """Multiply neighbouring factors, as long as no product is large beside its first part."""
    groups, product, least = [], np.eye(factors.shape[1]), 1.0
    for factor in factors:
        product = factor @ product
        least = min(least, size := float(abs(product).max()))
        if size > _LARGEST_FACTOR * least or size < 1e-100:
            groups.append(product)
            product, least = np.eye(len(product)), 1.0
    return [*groups, product]


def _without_the_known(steps: Steps, known: Floats) -> Spectrum:
    after, carried = np.empty_like(known), np.empty_like(known)
    after[-1] = _unit(steps.stages(steps.count - 1, known[-1][:, None])[-1, :, 0])
    for step in range(steps.count):
        own, carried[step] = steps.stages(step, np.column_stack([known[step], after[step - 1]]))[-1].T
        after[step] = _unit(own)

    def advance(step: int, columns: Floats) -> Floats:
        columns = steps.stages(step, columns)[-1]
        return columns - after[step][:, None] * (after[step] @ columns)

    (trivial, misfit), (values, rest, error) = _test(carried, after), _leading(steps, advance)
    return Spectrum(trivial, values[: steps.size - 1], rest, misfit, error)


def _with_the_known(steps: Steps, is_thorough: bool) -> Spectrum:
    """A second multiplier near 1 and the trivial one push each other apart, but their product stays right."""
    values, rest, error = _leading(steps, lambda step, columns: steps.stages(step, columns)[-1])
    if is_thorough and len(values) < _FEWEST and rest > _NEGLIGIBLE and abs(values).max(initial=0) < _LARGEST_FACTOR:
        values, rest, error = max((values, rest, error), _equilibrated(steps), key=lambda found: len(found[0]))
    if not len(values):
        return Spectrum(0.0, values, rest, 1.0, error)
    trivial, *others = values[np.argsort(abs(values - 1))].tolist()
    partners = [k for k, value in enumerate(others) if abs((value * trivial).imag) < 1e-12 and abs(value - 1) < 0.1]
    misfit = abs(trivial - 1)
    for k in partners[:1]:
        misfit, others[k], trivial = misfit * abs(others[k] - 1), (others[k] * trivial).real, 1.0
    return Spectrum(trivial.real, by_modulus(np.array(others, complex)), rest, misfit, error)


def _leading(steps: Steps, advance: Callable[[int, Floats], Floats]) -> tuple[Complexes, float, float]:
    """Enlarge the Krylov spaces until the leading values no longer move. Return them, the next, and their last move."""

    def through(segment: int, columns: Floats) -> Floats:
        for step in segments[segment]:
            columns = advance(step, columns)
        return columns

    size, (segments, first), random = (
        steps.size,
        segments_of(steps.count, steps.size, advance),
        np.random.default_rng(0),
    )
    krylov, before, wanted = PeriodicArnoldi(size, len(segments), through), np.empty(0, complex), BLOCK
    if size > _ALL_UP_TO:
        krylov.extend(first)
    while True:
        if size <= _ALL_UP_TO or (size <= _NEARLY_ALL_UP_TO and wanted > 5 * BLOCK) or wanted > 0.6 * size:
            krylov.extend(width=size)
        while krylov.dimension < min(wanted, size):
            krylov.extend()
        values, rounding = product_eigenvalues(krylov.factors)
        values = by_modulus(values)
        if krylov.dimension == size:
            return values, 0.0, rounding
        count, error = _settled(values, before)
        rest = float(abs(values[count]))
        if len(before) and _are_enough(np.abs(values), np.abs(before), count, size):
            return values[:count], rest, max(error, rounding)
        if wanted >= LARGEST_BASIS:
            return values[abs(values) >= _NEAR_THE_CIRCLE], _NEAR_THE_CIRCLE, 1.0
        # With a dose of rounding, values that depend on it will be seen to move.
        shaken = [part + _ROUNDING * abs(part).max() * random.standard_normal(part.shape) for part in krylov.factors]
        before = by_modulus(product_eigenvalues(shaken)[0])
        wanted = min(wanted + BLOCK * max(wanted // (4 * BLOCK), 1), LARGEST_BASIS)


def _equilibrated(steps: Steps) -> tuple[Complexes, float, float]:
    """Find the leading multipliers by subspace iteration, with each unknown scaled by its share of the subspace.

    A wave that takes many periods to cross a tissue makes a small multiplier's mode grow by many powers of ten on the
    way. Without the scales, its source is lost in rounding.
    """
    basis = np.linalg.qr(np.random.default_rng(0).standard_normal((steps.size, BLOCK)))[0]
    scales, values, best = np.ones((steps.size, 1)), np.empty(0, complex), (np.empty(0, complex), 0.0, 0.0)
    for _ in range(_MOST_SWEEPS):
        images = basis * scales
        for step in range(steps.count):
            images = steps.stages(step, images)[-1]
        before, values = values, by_modulus(np.linalg.eigvals(basis.T @ (images := images / scales)))
        count, error = _settled(values[:-1], before)
        if 2 < len(best[0]) >= count:
            break
        if count > len(best[0]):
            best = values[:count], float(abs(values[count])), error
        basis = np.linalg.qr(images)[0]
        shares = np.maximum(np.linalg.norm(basis, axis=1, keepdims=True), 1e-8)
        rescaled = np.maximum(scales * shares / (scales * shares).max(), 1e-250)
        basis, scales = np.linalg.qr(basis * (scales / rescaled))[0], rescaled
    return best


def _settled(values: Complexes, before: Complexes) -> tuple[int, float]:
    """Count the leading values that were there before, and return the largest move among them."""
    if not len(before):
        return 0, 0.0
    values = values[: len(before)]
    moves = abs(values[:, None] - before).min(axis=1) / np.maximum(abs(values), 1)
    is_settled = moves <= np.where(abs(values) >= _NEAR_THE_CIRCLE, _SHARP, _ROUGH)
    count = int(np.argmin(np.append(is_settled, False)))
    return count, float(moves[:count].max(initial=0))


def _are_enough(moduli: Floats, before: Floats, count: int, size: int) -> bool:
    """A small system gets all that are not negligible. A large one gets a few beyond those near the circle."""
    if moduli[count] < _NEGLIGIBLE:
        return True
    if size <= _NEARLY_ALL_UP_TO:
        return False
    is_late = len(moduli) > 8 * BLOCK
    if count and moduli[count - 1] < _NEAR_THE_CIRCLE and (count >= _FEWEST or is_late):
        return True
    return is_late and count < len(before) and max(moduli[count], before[count]) < _WELL_INSIDE


def _test(carried: Floats, after: Floats) -> tuple[float, float]:
    """Return the known solution's multiplier, and how far it is from being a solution."""
    factors = np.einsum("ki,ki->k", carried, after)
    product = float(np.prod(np.sign(factors)) * np.exp(np.log(abs(factors)).sum()))
    return product, max(abs(product - 1), float(np.linalg.norm(_unit(carried) - after, axis=1).max()) ** 2)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
