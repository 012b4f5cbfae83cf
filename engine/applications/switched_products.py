"""Lower bounds on the joint spectral radius: a search for fast-growing products, and a proof of growth."""

import decimal
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from typing import Any

import numpy as np

from engine.checks import Floats, Ints
from engine.ellipsoids.weights import largest
from engine.numerics.linear import spectral_radii

MAX_LENGTH = 16
_DIGITS = 300

#: A matrix of decimals, and a bound on its error in the Frobenius norm.
_Ball = tuple[Any, Decimal]


@dataclass(frozen=True)
class Product:
    """Matrices by their places in the set, the first applied first. ``growth`` is rho^(1 / length)."""

    sequence: tuple[int, ...]
    growth: float


def search(matrices: Floats, members: Ints) -> Iterator[Product]:
    """The best product of each length that a beam search finds, keeping the products of largest norm."""
    unit = np.abs(matrices[members]).max() or 1.0
    letters = products = matrices[members] / unit
    words = np.arange(len(members))[:, None]
    width = max(20, 40_000 // (len(members) * matrices.shape[1]))
    for length in range(1, MAX_LENGTH + 1):
        kept = largest((products**2).sum(axis=(1, 2)), 4 * width)
        products, words = products[kept], words[kept]
        radii = spectral_radii(products)
        yield Product(tuple(members[words[radii.argmax()]].tolist()), float(unit * radii.max() ** (1 / length)))
        kept = np.union1d(largest((products**2).sum(axis=(1, 2)), width), largest(radii, width // 4))
        products = (letters[:, None] @ products[kept]).reshape(-1, *matrices.shape[1:])
        last = np.repeat(np.arange(len(members)), len(kept))
        words = np.column_stack([np.tile(words[kept], (len(members), 1)), last])


def _size(ball: _Ball) -> Decimal:
    return (ball[0] * ball[0]).sum().sqrt()


def _error(left: _Ball, right: _Ball) -> Decimal:
    """A bound on the error of the product, and on that of its trace."""
    a, b = _size(left), _size(right)
    return 2 * (a * right[1] + b * left[1] + left[1] * right[1]) + (a * b).scaleb(6 - _DIGITS)


def _times(left: _Ball, right: _Ball) -> _Ball:
    return left[0] @ right[0], _error(left, right)


def proves_growth(matrices: Floats, sequence: tuple[int, ...]) -> bool:
    """Whether the product M certainly has spectral radius above 1: some |trace M^k| exceeds n.

    Computed eigenvalues will not do, since rounding can move a repeated one by 1e-16^(1/n). The powers
    are taken in 300 digits, with their errors bounded.

    >>> jordan = np.array([[[1.0, 1.0], [0.0, 1.0]]])
    >>> proves_growth(jordan, (0,)), proves_growth(1.000001 * jordan, (0,))
    (False, True)
    """
    n = matrices.shape[1]
    with decimal.localcontext(prec=_DIGITS, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN):
        factors = [(np.frompyfunc(Decimal, 1, 1)(matrices[k]), Decimal(0)) for k in reversed(sequence)]
        power = reduce(_times, factors)
        # Eigenvalues can cancel in one trace, but not in n consecutive ones.
        shifts = [power]
        for _ in range(n - 1):
            shifts.append(_times(shifts[-1], power))
        for _ in range(36):
            if any(abs((power[0] * shift[0].T).sum()) > n + _error(power, shift) for shift in shifts):
                return True
            power = _times(power, power)
    return False
