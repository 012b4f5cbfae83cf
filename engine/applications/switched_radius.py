"""The joint spectral radius to a tolerance, by a tree of products (Gripenberg) in the best quadratic norm."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.applications.switched_products import Product, search
from engine.applications.switched_sets import as_set
from engine.applications.switching import decide_steps, framed
from engine.checks import Floats
from engine.ellipsoids.weights import largest
from engine.numerics.linear import spectral_radii

MOST_ENTRIES = 4_000_000  # In all the products of one tree.
_STAGES, _DEPTH, _RIVALS, _LARGEST = 40, 2000, 24, 1e8
_SHARE = 1 - 1e-6  # Of a rival in a blend with the identity, which keeps the comparison strict.


@dataclass(frozen=True, eq=False)
class Bracket:
    """``lower`` <= the joint spectral radius <= ``upper``.

    ``lower`` is the growth per step of ``product``, from computed eigenvalues. No matrix gains more than ``upper`` in
    the norm that is the largest |F x| over the ``factors`` F. ``closed`` says whether the tolerance was reached.
    """

    lower: float
    upper: float
    product: tuple[int, ...]
    factors: Floats
    closed: bool = False
    #: (lower, upper) at each snapshot so far.
    history: tuple[tuple[float, float], ...] = ()


def _covered(grams: Floats, rivals: Floats) -> checks.Bools:
    """Which products never give a longer vector than the identity does, or than some rival does."""
    sizes, identity = np.trace(grams, axis1=1, axis2=2), np.eye(grams.shape[1])
    covered = np.zeros(len(grams), dtype=bool)
    for rival in (identity, *(_SHARE * rivals + (1 - _SHARE) * identity)):
        at = np.flatnonzero(~covered & (grams.diagonal(axis1=1, axis2=2) < rival.diagonal()).all(axis=1))
        covered[at] = np.linalg.eigvalsh(rival - grams[at])[:, 0] > 1e-13 * (sizes[at] + rival.trace())
    return covered


def _tree(letters: Floats, entries: int) -> tuple[Floats | None, Product]:
    """Products that are closed under the letters, or None; and the fastest-growing product met.

    Each member times each letter is a member or is covered. So no letter enlarges the largest |F x| over the members.
    """
    count, n, _ = letters.shape
    members = level = np.eye(n)[None]
    rivals, words, best = np.empty((0, n, n)), np.empty((1, 0), dtype=int), Product((0,), 0.0)
    for length in range(1, _DEPTH):
        if (entries := entries - len(level) * count * n * n) < 0:
            break
        level = (level[:, None] @ letters).reshape(-1, n, n)
        grams = level.mT @ level
        kept = np.flatnonzero(~_covered(grams, rivals))
        if not kept.size:
            return members, best
        level, words = level[kept], np.column_stack([kept % count, words[kept // count]])
        members, rivals = np.concatenate([members, level]), np.concatenate([rivals, grams[kept]])
        sizes = np.trace(rivals, axis1=1, axis2=2)
        rivals = rivals[largest(sizes, _RIVALS)]
        growths = spectral_radii(level) ** (1 / length)
        if growths.max() > best.growth * (1 + 1e-9):
            best = Product(tuple(words[growths.argmax()].tolist()), float(growths.max()))
        if best.growth > 1 or sizes.max() > _LARGEST:
            break
    return None, best


def _steps(matrices: Floats, tol: float, entries: int) -> Iterator[Bracket]:
    norms, P = np.linalg.norm(matrices, 2, axis=(1, 2)), np.eye(matrices.shape[1])
    state = Bracket(0.0, float(norms.max()) * (1 + 1e-12), (0,), P[None])

    def raise_lower(product: Product, unit: float = 1.0) -> None:
        nonlocal state
        if unit * product.growth > state.lower * (1 + 1e-9):
            state = replace(state, lower=unit * product.growth, product=product.sequence)

    def report() -> Bracket:
        nonlocal state
        lower = min(state.lower, state.upper)
        closed = state.upper <= lower * (1 + tol)
        state = replace(state, lower=lower, closed=closed, history=(*state.history, (lower, state.upper)))
        return state

    for product in search(matrices, np.union1d(largest(norms, 15), largest(spectral_radii(matrices), 15))):
        raise_lower(product)
    yield report()
    if state.closed:
        return
    # At the scale of the lower bound, the decision has to tighten its quadratic norm as far as it can.
    unit = max(state.lower, 1e-6 * state.upper) * (1 + tol / 2)
    for decision in decide_steps(matrices / unit):
        raise_lower(Product(decision.product, decision.lower), unit)
        if unit * decision.upper < state.upper:
            P = decision.lyapunov
            state = replace(state, upper=unit * decision.upper, factors=framed(matrices[:1], P)[1][None])
            yield report()
    shaped, G, rounding = framed(matrices, P)
    for _ in range(_STAGES):
        if report().closed:
            break
        # Each stage quarters the gap. The margin leaves room for the round-off in one product.
        margin = (1 + rounding) * (1 + 1e-10)
        target = max(state.lower * (1 + 0.99 * tol), (3 * state.lower + state.upper) / 4) / margin
        members, product = _tree(shaped / target, entries)
        raise_lower(product, target)
        if members is not None:
            state = replace(state, upper=target * margin, factors=members @ G)
        elif product.growth <= 1:
            break
        yield replace(state, history=(*state.history, (state.lower, state.upper)))
    yield state


def radius_steps(matrices: ArrayLike, tol: float = 1e-3, entries: int = MOST_ENTRIES) -> Iterator[Bracket]:
    """Complete snapshots of `joint_spectral_radius`. Bad input is refused by this call."""
    return _steps(as_set(matrices), checks.number("The tolerance", tol, 1e-6, 1), entries)


def joint_spectral_radius(matrices: ArrayLike, tol: float = 1e-3) -> Bracket:
    """Bounds on the fastest growth per step under switching, with upper <= (1 + tol) lower unless the search runs out.

    >>> found = joint_spectral_radius([[[1, 0], [1, 0]], [[0, 1], [0, -1]]])
    >>> found.lower, found.upper <= 1.001, found.closed
    (1.0, True, True)
    """
    return deque(radius_steps(matrices, tol), maxlen=1)[0]
