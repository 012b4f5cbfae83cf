"""A gain with its Lyapunov matrix, and their recheck from the products (2.9) and (2.10).

Nothing here uses a solver, the solver's coordinates or the closed form with E_s.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.checks import Floats, Ints
from engine.clocks.costs import QuadraticCost
from engine.clocks.synthesis.task import Objective
from engine.numerics.linear import square_root
from engine.plant import Plant

EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Certificate:
    """The claim that Q, or one Q per pattern, proves ``rate``, and ``bound`` on a norm or on the ``cost``."""

    gain: Floats
    lyapunov: Floats
    objective: Objective = "stability"
    rate: float = 1.0
    bound: float | None = None
    cost: QuadraticCost | None = None

    def with_its_cost(self) -> "Certificate":
        """With the bound that follows if Q bounds the covariance of the state, raised to allow for rounding."""
        assert self.cost is not None
        terms = np.abs(self.cost.under(self.gain) * self.lyapunov).sum()
        rounding = 8 * self.lyapunov.size * EPSILON * terms
        return replace(self, bound=float(self.cost.of(self.gain, self.lyapunov).max() + rounding))

    def noise(self, units: Floats) -> Floats:
        """The covariance of the noise on the states, in these units."""
        return np.zeros((len(units),) * 2) if self.cost is None else self.cost.W / units / units[:, None]

    def normalised(self, plant: Plant) -> tuple[Plant, Floats, Floats, Floats]:
        """The plant, K and Q in units that put the diagonal of Q near 1, and those units.

        The units are powers of two, so the change adds no rounding.
        """
        diagonal = np.diagonal(self.lyapunov, axis1=-2, axis2=-1).reshape(-1, plant.order).max(axis=0)
        units = np.ldexp(1.0, np.frexp(diagonal)[1] // 2)
        column = units[:, None]
        scaled = Plant(plant.A * units / column, plant.B / column, plant.C * units, plant.D)
        return scaled, self.gain * units, self.lyapunov / units / column, units


@dataclass(frozen=True)
class Recheck:
    """``contraction`` is the largest spectral norm of inv(G) (A_s + B_s K) G, where Q = G G'."""

    passed: bool
    contraction: float


def event_products(plant: Plant, patterns: Ints) -> tuple[Floats, Floats]:
    """A_s and B_s, by replaying the events of each pattern one after another."""
    n = plant.order
    joint = np.broadcast_to(np.eye(n, n + plant.B.shape[1]), (len(patterns), n, n + plant.B.shape[1]))
    held = np.hstack([np.zeros((n, n)), plant.B])
    for rank in range(patterns.max() + 1):
        joint = np.where((patterns == rank)[:, :, None], plant.A @ joint + held, joint)
    return joint[..., :n], joint[..., n:]


def _largest_norm(stack: Floats) -> float:
    return float(np.sqrt(np.linalg.eigvalsh(stack @ stack.mT)[..., -1].max()))


def recheck(plant: Plant, certificate: Certificate, patterns: Ints) -> Recheck:
    """Test the claim on these patterns. Each objective is a spectral norm that must be below its limit."""
    plant, K, Q, units = certificate.normalised(plant)
    try:
        with np.errstate(over="raise", invalid="raise"):
            G = np.linalg.cholesky(Q)
            inverse = np.linalg.inv(G)
            A_s, B_s = event_products(plant, patterns)
            loop, C = inverse @ (A_s + B_s @ K) @ G, plant.C @ G
            contraction = worst = _largest_norm(loop)
            size = 1 + (np.abs(A_s) + np.abs(B_s) @ np.abs(K)).max()
    except (np.linalg.LinAlgError, FloatingPointError):
        return Recheck(False, np.inf)
    within = True
    if certificate.cost is not None:
        pushes = np.broadcast_to(inverse @ square_root(certificate.noise(units)), loop.shape)
        worst = _largest_norm(np.concatenate([loop, pushes], axis=-1))
        spent = certificate.cost.of(certificate.gain, certificate.lyapunov).max()
        within = certificate.bound is not None and spent <= certificate.bound
    elif certificate.bound is not None:
        joint = np.concatenate([loop, inverse @ B_s], axis=-1)
        if certificate.objective == "h2":
            within = (C**2).sum(axis=(-2, -1)).max() + (plant.D**2).sum() <= certificate.bound**2
        else:
            outputs = [np.broadcast_to(part, (len(patterns), *part.shape[-2:])) for part in (C, plant.D)]
            joint = np.concatenate([joint, np.concatenate(outputs, axis=-1) / certificate.bound], axis=-2)
        worst = _largest_norm(joint)
    # A loop on the edge of stability must not pass on the strength of rounding.
    rounding = 1e-12 + 8 * plant.order * EPSILON * size * np.max(np.linalg.cond(G))
    return Recheck(bool(within and worst < certificate.rate - rounding), contraction)
