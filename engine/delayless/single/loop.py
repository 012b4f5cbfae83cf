"""The paper's single loop: a design, a code and a policy for total loss, assembled around the link."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from engine import checks
from engine.checks import Floats
from engine.delayless.analysis.open_loop import OpenLoop
from engine.delayless.coding.codes import Code
from engine.delayless.single.design import Design, Norms
from engine.delayless.single.lqg import lqg
from engine.delayless.single.plant import GeneralizedPlant
from engine.errors import Action, InputError
from engine.numerics.linear import gramian_factor

Policy = Literal["predict", "zero_control", "hold_signal", "hold_control"]
Feedback = Literal["acknowledged", "unaware", "observer"]
POLICIES: tuple[Policy, ...] = get_args(Policy)
FEEDBACKS: tuple[Feedback, ...] = get_args(Feedback)


@dataclass(frozen=True, eq=False)
class Loop:
    """The closed loop. ``policy`` says what the decoder does when all k packets are lost:

    - predict: act on its prediction (w = 0);  zero_control: u = 0;
    - hold_signal: repeat the last w;  hold_control: repeat the last u.

    ``feedback`` says what the encoder knows:

    - acknowledged: it learns which packets arrived before the next sample. The paper's scheme needs this.
    - unaware: the same filters, but it assumes that every packet arrived.
    - observer: it needs to know nothing. It sends the scaled measurement to a Kalman filter at the decoder,
      which takes more bits.

    ``gains[j - 1]``, if given, multiplies the value decoded from j packets.
    """

    design: Design
    code: Code
    policy: Policy = "predict"
    feedback: Feedback = "acknowledged"
    gains: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        for name, value, known in (("policy", self.policy, POLICIES), ("feedback", self.feedback, FEEDBACKS)):
            if value not in known:
                raise InputError(f"The {name} must be one of {', '.join(known)}, but it is {value!r}.")
        if self.gains is not None and checks.real_array("The gains", self.gains).shape != (self.code.k,):
            raise InputError(f"There must be one gain for each count of packets from 1 to {self.code.k}.")

    @property
    def count_gains(self) -> Floats:
        """The factor on the decoded value with 0 to k packets."""
        return np.append(0.0, np.ones(self.code.k) if self.gains is None else self.gains)

    @cached_property
    def opened(self) -> OpenLoop:
        """The matrices that both the exact analysis and the simulation use."""
        return _open(self)

    @property
    def norms(self) -> Norms:
        """var v and var e against the quantiser's noise, when every packet arrives and without ``gains``."""
        if self.feedback != "observer":
            return self.design.norms
        cut = self.opened
        n, rows = cut.order, np.vstack([cut.ahead, cut.errors])
        closed = np.column_stack([rows[:, :-2] + np.outer(rows[:, -2], cut.signal), rows[:, -2]])
        readout = np.vstack([np.append(cut.signal, 0), closed[n:]])
        plant, quantiser = (
            (np.hstack([readout[:, :n] @ gramian_factor(closed[:n, :n], closed[:n, at]), readout[:, at]]) ** 2)
            for at in (slice(n, -1), slice(-1, None))
        )
        return Norms(*(float(part.sum()) for part in (plant[0], quantiser[0], plant[1:], quantiser[1:])))


def _observer_plant(design: Design) -> GeneralizedPlant:
    """The plant with unit quantiser noise on y, scaled so that y has the power of the design's signal."""
    p, best = design.plant, lqg(design.plant)
    estimate = gramian_factor(p.A - np.outer(p.B2, best.K), best.G[:, None] - p.B2 * best.k0)
    scale = math.sqrt(design.norms.signal_offset / (best.V * (1 + ((p.C2 @ estimate) ** 2).sum())))
    B1, D11 = (np.pad(matrix, ((0, 0), (0, 1))) for matrix in (p.B1, p.D11))
    return GeneralizedPlant(p.A, B1, p.B2, p.C1, scale * p.C2, D11, p.D12, np.append(scale * p.D21, 1))


def _open(loop: Loop) -> OpenLoop:
    design, p = loop.design, loop.design.plant
    n, parts = p.order, {"observer": 2, "acknowledged": 3, "unaware": 4}[loop.feedback]
    holds = loop.policy in ("hold_signal", "hold_control")
    order = parts * n + holds
    # Each signal is a matrix of rows over [z; d; w; w_assumed], so the equations read as they are written.
    basis = np.eye(order + p.B1.shape[1] + 2)
    d, w, assumed = basis[order:-2], basis[-2], basis[-1]
    miss, m = basis[:n], basis[n : 2 * n]
    B2 = p.B2[:, 0]

    if loop.feedback == "observer":  # miss = x - m
        sensed = _observer_plant(design)
        best, x = lqg(sensed), miss + m
        v, fallback = sensed.C2[0] @ x + sensed.D21[0, :-1] @ d, sensed.C2[0] @ m
        nu = w - fallback
        u = -best.K @ m - best.k0 * nu
        ahead = [
            p.A @ miss + p.B1 @ d - np.outer(best.G, nu),
            p.A @ m + np.outer(B2, u) + np.outer(best.G, nu),
        ]
    else:  # miss = x - s, gap = s - m, and m is the encoder's copy
        best, gap, update = lqg(p), basis[2 * n : 3 * n], design.update
        x, nu = miss + gap + m, p.C2[0] @ miss + p.D21[0] @ d
        v, fallback = design.h[:-1] @ gap + design.h[-1] * nu, 0 * w
        known = assumed if loop.feedback == "unaware" else w
        u = -best.K @ m + design.f0 * known
        ahead = [
            p.A @ miss + p.B1 @ d - np.outer(best.G, nu),
            p.A @ m + np.outer(B2, u) + np.outer(update, known),
            p.A @ gap + np.outer(best.G, nu) - np.outer(update, known),
        ]
        if loop.feedback == "unaware":  # drift = the decoder's m less the encoder's
            drift = basis[3 * n : 4 * n]
            surprise = -best.K @ drift + design.f0 * (w - assumed)
            ahead[0] += np.outer(B2, surprise)
            ahead.append(p.A @ drift + np.outer(B2, surprise) + np.outer(update, w - assumed))
            u = u + surprise

    held = basis[order - 1] if holds else 0 * w
    if loop.policy == "hold_signal":
        fallback = held
    elif loop.policy != "predict":  # The filters run on the w that gives the wanted u.
        if abs(u[-2]) <= 1e-12 * np.abs(ahead[1][:, -2]).max() * np.abs(best.K).max():
            raise InputError(
                "This decoder's control ignores the current packet, so it cannot be zeroed or held.",
                [Action("Predict on total loss", {"policy": "predict"})],
            )
        fallback = (held - u) / u[-2]
    if holds:
        ahead.append((w if loop.policy == "hold_signal" else u)[None])
    return OpenLoop(
        ahead=np.vstack(ahead),
        watched=u[None],
        errors=p.C1 @ x + p.D11 @ d + np.outer(p.D12, u),
        signal=v[None, :-2],
        fallback=fallback[None, :-2],
        codes=(loop.code,),
        gains=loop.count_gains[:, None],
    )
