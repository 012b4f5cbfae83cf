"""A certificate's inequality as a function of the pattern: T_s = E_s W E_s' + E_s V' + V E_s' + Z > 0.

T_s is E_s (rate^2 Q - [A_s + B_s K, B_s] X [A_s + B_s K, B_s]') E_s' for a weight X that the objective fixes,
less E_s (covariance of the noise) E_s' under lq. No inverse of E_s is left in it, and its entry (i, k) involves
only rows i and k of E_s.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from engine.checks import Floats, Ints
from engine.clocks.model import descriptor
from engine.clocks.synthesis.certificate import EPSILON, Certificate
from engine.plant import Plant


@dataclass(frozen=True)
class Slack:
    """The coefficients, in the ``units`` of the certificate. W is zero for stability and H2.

    Z has already been lowered by an allowance for the rounding in T_s and in its factorisation.
    """

    A: Floats
    W: Floats
    V: Floats
    Z: Floats
    units: Floats

    def at(self, patterns: Ints) -> Floats:
        """T_s for each row."""
        E = descriptor(self.A, patterns)
        half = (E @ self.W / 2 + self.V) @ E.mT
        return half + half.mT + self.Z


def slack_of(plant: Plant, certificate: Certificate) -> Slack | None:
    """None if the part of the claim that no pattern affects is already false."""
    plant, K, Q, units = certificate.normalised(plant)
    n, m = plant.B.shape
    if np.linalg.eigvalsh(Q)[0] <= 8 * n * EPSILON:
        return None
    X = block_diag(Q, np.eye(m) * (certificate.objective in ("h2", "hinf")))
    if certificate.bound is not None and certificate.objective == "hinf":
        J = np.hstack([plant.C, plant.D]) / certificate.bound
        room = np.eye(len(J)) - J @ X @ J.T
        if np.linalg.eigvalsh(room)[0] <= 1e-12:
            return None
        X = X + X @ J.T @ np.linalg.solve(room, J @ X)
    H = np.hstack([plant.A - np.eye(n) + plant.B @ K, plant.B])
    W = certificate.rate**2 * Q - X[:n, :n] - certificate.noise(units)
    E_size = np.eye(n) + np.abs(plant.A)
    H_size = np.hstack([E_size + np.abs(plant.B) @ np.abs(K), np.abs(plant.B)])
    # Rounding is bounded entrywise by this matrix, and so, in the semidefinite order, by its row sums.
    products = H_size @ np.abs(X) @ (np.abs(H) + np.hstack([E_size, np.zeros((n, m))])).T
    products += E_size @ np.abs(certificate.noise(units)) @ E_size.T
    allowance = 4 * (n + m) * EPSILON * (products + products.T).sum(axis=1)
    return Slack(plant.A, W, -H @ X[:, :n], -H @ X @ H.T - np.diag(allowance), units)
