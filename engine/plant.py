"""A linear plant in discrete time, and zero-order-hold sampling."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import expm

from engine import checks
from engine.checks import Floats
from engine.errors import InputError


@dataclass(frozen=True, init=False, eq=False)
class Plant:
    """x+ = A x + B u, y = C x + D u, in discrete time. C defaults to the identity and D to zero.

    The matrices are read-only copies. A flat B is read as one column and a flat C as one row.

    >>> Plant([[1, 1], [0, 2]], [0, 1]).C.shape
    (2, 2)
    """

    A: Floats
    B: Floats
    C: Floats
    D: Floats

    def __init__(self, A: ArrayLike, B: ArrayLike, C: ArrayLike | None = None, D: ArrayLike | None = None) -> None:
        a = checks.square("A", A)
        order = len(a)
        b = checks.real_array("B", B)
        b = checks.matrix("B", b[:, None] if b.ndim == 1 and order > 1 else b)
        if len(b) != order:
            raise InputError(f"B must have one row per state: A has {order} rows but B has {len(b)}.")
        c = np.eye(order) if C is None else checks.matrix("C", C)
        if c.shape[1] != order:
            raise InputError(f"C must have one column per state: A has {order} but C has {c.shape[1]}.")
        shape = (len(c), b.shape[1])
        d = np.zeros(shape) if D is None else checks.matrix("D", D)
        if d.shape == (1, 1) and not d.any():
            d = np.zeros(shape)
        if d.shape != shape:
            raise InputError(
                f"D must be {shape[0]} x {shape[1]} (outputs by inputs), but it is {d.shape[0]} x {d.shape[1]}."
            )
        for name, array in zip("ABCD", (a, b, c, d), strict=True):
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    @classmethod
    def from_continuous(
        cls,
        A: ArrayLike,
        B: ArrayLike,
        C: ArrayLike | None = None,
        D: ArrayLike | None = None,
        *,
        sample_time: float,
    ) -> "Plant":
        """Sample dx/dt = A x + B u with a zero-order hold. A may be singular.

        >>> Plant.from_continuous([[0]], [[1]], sample_time=0.5).B
        array([[0.5]])
        """
        if checks.number("The sample time", sample_time) <= 0:
            raise InputError(f"The sample time must be positive, but it is {sample_time:g}.")
        raw = cls(A, B, C, D)
        order, inputs = raw.B.shape
        joint = np.vstack([np.hstack([raw.A, raw.B]), np.zeros((inputs, order + inputs))])
        with np.errstate(all="ignore"):
            held = expm(joint * sample_time)
        if not np.isfinite(held).all():
            raise InputError(
                f"The plant overflows within one sample of {sample_time:g} s. Choose a shorter sample time."
            )
        return cls(held[:order, :order], held[:order, order:], raw.C, raw.D)

    @property
    def order(self) -> int:
        """The number of states."""
        return len(self.A)

    @property
    def poles(self) -> NDArray[np.complex128]:
        """The eigenvalues of A, largest modulus first."""
        values = np.linalg.eigvals(self.A).astype(complex)
        return values[np.argsort(-np.abs(values), kind="stable")]


def require_plant(plant: object) -> None:
    """Refuse anything else where a public function takes a Plant."""
    if not isinstance(plant, Plant):
        raise InputError(
            f"The plant must be an engine.Plant, but it is a {type(plant).__name__}. "
            "Use engine.Plant(A, B), or engine.read_plant for a file or a system object."
        )
