"""Whether a set filter keeps a bounded mean square when whole samples are dropped.

Both tests are sufficient only. They bound the set's growth once it is large, when the noise no longer matters.
The state stays inside the set and the gain is stabilising, so the state is then bounded in mean square too.
"""

import numpy as np

from engine.anytime.sets.companion import companion_matrix
from engine.checks import Floats

_ROUNDS = 120


def box_holds(a: Floats, k: int, transitions: Floats, drops: Floats) -> bool:
    """``drops[i]`` is the chance of a drop in state i of the channel's Markov chain.

    The half-widths are multiplied by |F| after a drop, and by |F| diag(2^-k, 1, ..., 1) otherwise. The second
    moments of that jump system evolve by a non-negative M, whose radius is below 1 iff (I - M)^-1 1 > 0.
    """
    dropped = np.abs(companion_matrix(a))
    heard = dropped * np.append(2.0**-k, np.ones(len(a) - 1))
    means = np.multiply.outer(drops, np.kron(dropped, dropped)) + np.multiply.outer(1 - drops, np.kron(heard, heard))
    size = means.shape[0] * means.shape[1]
    operator = np.einsum("ab,aij->biaj", transitions, means).reshape(size, size)
    try:
        return bool((np.linalg.solve(np.eye(size) - operator, np.ones(size)) > 0).all())
    except np.linalg.LinAlgError:
        return False


def ellipsoid_holds(a: Floats, k: int, transitions: Floats, drops: Floats) -> bool:
    """The same for the ellipsoid {x : x' inv(P) x <= 1} of order m >= 2.

    A sample turns P into at most along * S + across * (P - S), with S = P e1 e1' P / P_11, along = m 4^-k and
    across = m / (m - 1). That is concave and increasing in P, so by Jensen's inequality it bounds the mean too.
    The certificate is a positive definite P per channel state that one step of this bound shrinks.
    """
    m, F = len(a), companion_matrix(a)
    along = m * 4.0**-k
    across, heard = max(m / (m - 1), along), (1 - drops)[:, None, None]
    P = np.tile(np.eye(m), (len(drops), 1, 1))
    for turn in range(_ROUNDS):
        seen = P[:, :, :1] * P[:, :1] / P[:, :1, :1]
        moved = F @ (P + heard * ((across - 1) * P - (across - along) * seen)) @ F.T
        ahead = np.einsum("ab,aij->bij", transitions, moved + moved.transpose(0, 2, 1)) / 2
        if turn % 4 == 3:
            if not ahead.max() < 1e13:  # Beyond this, round-off could pass for the margin.
                return False
            if np.linalg.eigvalsh(P - ahead).min() > 0.1:
                return True
        P = ahead + np.eye(m)
    return False
