"""The matrix inequalities of each method, written in a frame and all in the same unknowns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.fft import dct

from engine.checks import Floats, Ints
from engine.clocks.model import descriptor
from engine.clocks.synthesis.scaling import Coordinates
from engine.clocks.synthesis.task import Objective, Task
from engine.numerics.lmi import blocks


@dataclass(frozen=True)
class Unknowns:
    """K = (given gain) + basis R inv(G) in the frame. G is Q itself in the common form.

    ``Q`` holds one matrix, or one per vertex. The disturbance has variance ``weight`` and the squared bound
    is ``level / weight``: with both free, the norm objectives are homogeneous, like stability.

    Under the lq objective, ``noise`` is the covariance to allow for, and each inequality is multiplied on both sides
    by ``row_scale``. Fast sampling makes one period's noise tiny beside Q, and the solver would otherwise lose it.
    """

    task: Task
    frame: Coordinates
    objective: Objective
    basis: Floats
    Q: tuple[Any, ...]
    G: Any
    R: Any
    margin: Any
    weight: Any
    level: Any
    noise: Floats | None = None
    row_scale: Floats | None = None

    def closed(self, A: Floats, B: Floats) -> Any:
        """(A + B K) G, for an A and a B that are already in the frame."""
        if self.task.gain is not None:
            A = A + B @ self.task.gain @ self.frame.back
        return A @ self.G if self.R is None else A @ self.G + (B @ self.basis) @ self.R

    def drift(self) -> Any:
        """Y = (A - I + B K) Q."""
        plant = self.task.plant
        return self.closed(self.frame.similar(plant.A - np.eye(plant.order)), self.frame.into @ plant.B)

    def outputs(self) -> tuple[Floats, Floats]:
        """C and D in the frame."""
        plant, unit = self.task.plant, self.frame.output_unit
        return plant.C @ self.frame.back / unit, plant.D / unit

    def scaling(self) -> Floats:
        """``row_scale`` as a matrix."""
        return np.eye(self.task.plant.order) if self.row_scale is None else np.diag(self.row_scale)

    def lower_corner(self, Q: Any) -> Any:
        """Q, or what stands for it beside (A + B K) G in the extended forms."""
        return Q if self.G is Q else self.G + self.G.T - Q

    def above_margin(self, matrix: Any) -> Any:
        """For a matrix that starts [[Q - ..., (A + B K) G], [., Q]]."""
        if self.row_scale is not None:
            # Taking the second block row from the first leaves the small change of Q in one period, to be scaled.
            n, congruence = self.task.plant.order, np.eye(matrix.shape[0])
            congruence[:n, : 2 * n] = np.hstack([self.scaling(), -self.scaling()])
            matrix = congruence @ matrix @ congruence.T
        return matrix >> self.margin * np.eye(matrix.shape[0])

    def solution(self) -> tuple[Floats, Floats]:
        """The solver's K and Q in the plant's own units. Q is a stack in the parameter-dependent form."""
        task, frame = self.task, self.frame
        K = np.zeros(task.plant.B.T.shape) if task.gain is None else task.gain
        if self.R is not None:
            K = self.basis @ np.linalg.solve(self.G.value.T, self.R.value.T).T @ frame.into
        Q = frame.back @ np.array([each.value for each in self.Q]) @ frame.back.T
        Q = (Q + Q.mT) / 2
        return K, Q if task.form == "parameter-dependent" else Q[0]


Builder = Callable[[Unknowns], list[Any]]


def _vertex_rows(x: Unknowns, Q: Any, A: Floats, B: Floats) -> list[list[Any]]:
    """The upper triangle of (3.5), (3.76) or (3.78), or of their extended forms, with w eliminated."""
    corner = x.task.rate**2 * Q
    if x.objective in ("h2", "hinf"):
        corner = corner - x.weight * (B @ B.T)
    if x.noise is not None:
        corner = corner - x.noise
    rows = [[corner, x.closed(A, B)], [x.lower_corner(Q)]]
    if x.objective == "hinf":
        C, D = x.outputs()
        rows[0].append(-x.weight * (B @ D.T))
        rows[1].append(x.G.T @ C.T)
        rows.append([x.level * np.eye(len(C)) - x.weight * (D @ D.T)])
    return rows


def at_vertices(x: Unknowns, A: Floats, B: Floats) -> list[Any]:
    """One inequality for each pair in the stacks A and B."""
    matrices = x.Q * len(A) if len(x.Q) == 1 else x.Q
    triples = zip(matrices, x.frame.similar(A), x.frame.into @ B, strict=True)
    return [x.above_margin(blocks(_vertex_rows(x, *triple))) for triple in triples]


def norm_bounded(x: Unknowns, center: Floats, H: Floats, E: Floats) -> list[Any]:
    """Theorem 4.4 for the set center + H F E of pairs [A B], with the multiplier of Lemma 4.1 left free."""
    n, frame = len(center), x.frame
    rows = _vertex_rows(x, x.Q[0], frame.similar(center[:, :n]), frame.into @ center[:, n:])
    H, E1, E2 = frame.into @ H, E[:, :n] @ frame.back, E[:, n:]
    size = np.linalg.norm(H) or 1.0
    H, E1, E2 = H / size, E1 * size, E2 * size
    multiplier = cp.Variable(nonneg=True)
    rows[0][0] = rows[0][0] - multiplier * (H @ H.T)
    column, corner = [None, x.closed(E1, E2).T], multiplier * np.eye(len(E))
    if x.objective in ("h2", "hinf"):  # The disturbance enters through the uncertain B too.
        column[0] = -x.weight * (frame.into @ center[:, n:] @ E2.T)
        corner = corner - x.weight * (E2 @ E2.T)
    if x.objective == "hinf":
        column.append(-x.weight * (x.outputs()[1] @ E2.T))
    rows = [[*row, block] for row, block in zip(rows, column, strict=True)]
    return [x.above_margin(blocks([*rows, [corner]]))]


def at_patterns(x: Unknowns, patterns: Ints) -> list[Any]:
    """The exact method: one shared cone, and an n x n cone for each pattern.

    After a congruence with E_s, whatever would be inverted is the same for all patterns. The shared matrix
    Z bounds that part from above, and loses nothing because it may equal it.
    """
    plant, Q, Y = x.task.plant, x.Q[0], x.drift()
    n, B = plant.order, x.frame.into @ plant.B
    E = x.frame.similar(descriptor(plant.A, patterns))
    identity = np.broadcast_to(np.eye(n), E.shape)
    scaling = np.broadcast_to(x.scaling(), E.shape)
    outer, reach, inner = identity, Y if x.row_scale is None else x.scaling() @ Y, Q
    if x.objective == "hinf":
        C, D = x.outputs()
        outer = np.concatenate([E, identity], axis=-1)
        reach = cp.bmat([[np.zeros((n, n)), -Q @ C.T], [Y, -x.weight * (B @ D.T)]])
        inner = blocks([[Q, Q @ C.T], [x.level * np.eye(len(C)) - x.weight * (D @ D.T)]])
    # Turn Z so that each of its entries meets all of every cone. Otherwise the solver's ordering takes them
    # for sparse and eliminates them first, which couples the cones and makes a solve several times slower.
    turn = dct(np.eye(outer.shape[-1]), type=4, norm="ortho")
    outer, reach = outer @ turn.T, turn @ reach
    Z = cp.Variable(turn.shape, symmetric=True)
    shared = blocks([[Z, reach], [inner - x.margin * np.eye(inner.shape[0])]])

    def sandwich(left: Floats, middle: Any, right: Floats) -> Any:
        """left middle right' for all patterns as one product, which cvxpy compiles far faster than a loop."""
        kronecker = np.einsum("sij,skl->sikjl", left, right).reshape(len(E) * n * n, -1)
        return kronecker @ cp.vec(middle, order="C")

    # A cone constrains the symmetric part, so 2 E Y' stands for E Y' + Y E'.
    cones = -2 * sandwich(scaling @ E, Y.T, scaling) - sandwich(outer, Z, outer) - x.margin * identity.ravel()
    if x.task.rate < 1:
        cones = cones - (1 - x.task.rate**2) * sandwich(E, Q, E)
    if x.objective in ("h2", "hinf"):
        cones = cones - x.weight * np.tile((B @ B.T).ravel(), len(E))
    if x.noise is not None:
        cones = cones - (scaling @ E @ x.noise @ E.mT @ scaling).ravel()
    return [shared >> 0, cp.reshape(cones, E.shape, order="C") >> 0]
