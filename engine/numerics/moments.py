"""How the second and fourth moments of z+ = A z evolve when A is drawn at random from a few matrices."""

import itertools
import math
from collections import Counter
from functools import cache

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from engine.checks import Floats, Ints
from engine.numerics.linear import spectral_radii


@cache
def monomials(order: int, degree: int) -> tuple[Ints, Floats]:
    """The distinct products of ``degree`` states, and how many orderings leave each one unchanged."""
    terms = list(itertools.combinations_with_replacement(range(order), degree))
    repeats = [math.prod(math.factorial(c) for c in Counter(term).values()) for term in terms]
    return np.array(terms), np.array(repeats, dtype=float)


def lift(modes: Floats, degree: int) -> Floats:
    """Each mode's action on the monomials: its Kronecker power without the repeated rows and columns."""
    terms, repeats = monomials(modes.shape[-1], degree)
    distinct = {mode.tobytes(): mode for mode in modes}
    stack, places = np.array(list(distinct.values())), {key: place for place, key in enumerate(distinct)}
    picks = [[stack.take(column, axis=2).take(row, axis=1) for column in terms.T] for row in terms.T]
    orderings = itertools.permutations(range(degree))
    lifted = sum(math.prod(picks[i][j] for i, j in enumerate(o)) for o in orderings) / repeats
    return lifted if len(stack) == len(modes) else lifted[[places[mode.tobytes()] for mode in modes]]


def whitening(factor: Floats) -> tuple[Floats, Floats]:
    """The map from coordinates in which F F' is the identity, and the map to them. Flat directions are widened."""
    left, values, _ = np.linalg.svd(factor)
    values = np.pad(values, (0, len(left) - len(values))).clip(1e-7 * values[0])
    return left * values, (left / values).T


def diagonal_blocks(modes: Floats) -> list[Floats]:
    """The diagonal blocks of the modes' common triangular form. The worst of them sets each growth rate."""
    count, labels = connected_components(modes.any(axis=0), connection="strong")
    return [modes[:, labels == i][:, :, labels == i] for i in range(count)]


def couple(lifted: Floats, transitions: Floats, laws: Floats) -> Floats:
    """For each chain, the matrix whose block (b, a) is transitions[a, b] times the mean mode in state a.

    ``transitions`` has shape (chains, states, states), and ``laws`` (chains, states, modes).
    """
    chains, states, _ = laws.shape
    size = lifted.shape[1]
    mean = (laws.reshape(chains * states, -1) @ lifted.reshape(len(lifted), -1)).reshape(chains, states, size, size)
    blocks = np.empty((chains, states, size, states, size))
    for a, b in itertools.product(range(states), repeat=2):
        np.multiply(mean[:, a], transitions[:, a, b, None, None], out=blocks[:, b, :, a])
    return blocks.reshape(chains, states * size, -1)


def growth(lifted: Floats, transitions: Floats, laws: Floats) -> Floats:
    """The spectral radius of ``couple`` for each chain."""
    return spectral_radii(couple(lifted, transitions, laws))


def fourth_growth(modes: Floats, transitions: Floats, laws: Floats) -> float | None:
    """The growth per step of the fourth moment for one chain; None if a large problem does not converge."""
    states, n = len(laws), modes.shape[1]
    if states * math.comb(n + 3, 4) <= 450:
        return float(growth(lift(modes, 4), transitions[None], laws[None])[0])
    if n > 17:
        return None
    distinct, which = np.unique(modes, axis=0, return_inverse=True)
    weights = laws @ np.eye(len(distinct))[which.ravel()]
    squares = [np.kron(mode, mode) for mode in distinct]

    def advance(flat: Floats) -> Floats:
        now = flat.reshape(states, n * n, n * n)
        moved = sum(weights[:, i, None, None] * (M @ now @ M.T) for i, M in enumerate(squares))
        return np.tensordot(transitions.T, moved, 1).ravel()

    start = np.tile(np.outer(np.eye(n), np.eye(n)).ravel(), states)
    operator = LinearOperator((len(start), len(start)), advance, dtype=float)
    try:
        return float(abs(eigs(operator, 1, v0=start, tol=1e-6, maxiter=40, return_eigenvectors=False)[0]))
    except ArpackError:
        return None
