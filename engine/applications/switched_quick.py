"""Algorithm 6.4.1, as a source of a Lyapunov matrix to check. Its own test (6.29) proves nothing."""

from dataclasses import dataclass

import numpy as np

from engine.checks import Floats
from engine.ellipsoids.principal import stretch

_SWEEPS = 5


@dataclass(frozen=True, eq=False)
class QuickTry:
    """``accepted`` is the outcome of (6.29), and ``lyapunov`` the unchecked matrix that its lengths suggest."""

    accepted: bool
    lyapunov: Floats


def _lengths(points: Floats) -> Floats:
    lengths = np.zeros(points.shape[1])
    stretch(np.ascontiguousarray(points), lengths)
    return lengths


def _nearest_similarity(root: Floats, n: int) -> Floats:
    """The Q, of a few least-squares sweeps from I, that brings kron(inv(Q), Q') nearest to ``root``."""
    blocks = root.reshape(n, n, n, n)
    best = Q = np.eye(n)
    least = np.linalg.norm(root - np.eye(n * n))
    for sweep in range(2 * _SWEEPS):
        if sweep % 2:
            factor = np.einsum("iajb,ba->ij", blocks, Q) / (Q**2).sum()
        else:
            inverse = np.linalg.inv(Q)
            factor = np.einsum("iajb,ij->ba", blocks, inverse) / (inverse**2).sum()
        sizes = np.linalg.svd(factor, compute_uv=False)
        if sizes[-1] <= 1e-8 * sizes[0]:
            break
        # Only the shape of Q matters to the product, and its size would drift.
        Q = np.linalg.inv(factor / sizes[0]) if sweep % 2 else factor / sizes[0]
        if (distance := np.linalg.norm(root - np.kron(np.linalg.inv(Q), Q.T))) < least * (1 - 1e-9):
            best, least = Q, distance
    return best


def _scales(lengths: Floats) -> Floats:
    """The s that minimises the largest s_i lengths_ij / s_j, which solves (6.24) if anything does."""
    logs = np.log(np.maximum(lengths, 1e-6 * lengths.max() or 1))
    walks = [logs]
    for _ in range(len(logs) - 1):
        walks.append((walks[-1][:, :, None] + logs).max(axis=1))
    steps = np.arange(1, len(logs) + 1)
    cycle = (np.diagonal(walks, axis1=1, axis2=2).max(axis=1) / steps).max()
    return np.exp((np.array(walks) - cycle * steps[:, None, None]).max(axis=(0, 1)).clip(0, 12))


def quick_try(matrices: Floats) -> QuickTry:
    """Fit an ellipsoid of the form kron(inv(Q), Q') about the origin, scaling its axes up from zero."""
    count, n, _ = matrices.shape
    points = matrices.reshape(count, -1)
    axes = np.linalg.eigh(points.T @ points)[1]
    turn = np.linalg.svd(_nearest_similarity(axes * _lengths(points @ axes) @ axes.T, n))[2]
    lengths = _lengths(points @ np.kron(turn, turn).T).reshape(n, n)
    return QuickTry(bool((lengths * lengths.T < 1).all()), turn.T * _scales(lengths) ** 2 @ turn)
