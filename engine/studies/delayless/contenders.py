"""The four code families at one sum rate, each closed in the single loop. Cached, so that sliders stay quick."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from engine.channels import GilbertElliott
from engine.delayless.analysis.jump import LossCurve, critical_loss, loss_curve
from engine.delayless.analysis.losses import Link, packet_channel
from engine.delayless.coding.codes import Code, Family, make_code
from engine.delayless.loss_aware import loss_aware_loop
from engine.delayless.rates import COARSEST_CELL, at_sum_rate, predicted_rates
from engine.delayless.search import SIGNAL_VARIANCE
from engine.delayless.single.design import Design, Norms
from engine.delayless.single.loop import Feedback, Loop, Policy
from engine.delayless.single.plant import GeneralizedPlant
from engine.errors import Action, InputError

NAMES: dict[Family, str] = {
    "single": "Single description",
    "repetition": "Repetition",
    "independent": "Independent encodings",
    "multiple": "Multiple descriptions",
}
# Shares of the critical loss, crowded towards it because the variance has a pole there.
_APPROACH = np.append(1 - np.linspace(1, 0.1, 23) ** 1.7, [0.992, 0.999])


@dataclass(frozen=True)
class Refusal:
    """Why a family has no loop at these settings."""

    reason: str
    actions: tuple[Action, ...]


def link_settings(link: Link) -> dict[str, Any]:
    """The channel settings for a link, with bursts rounded towards fewer."""
    if isinstance(link, GilbertElliott) and (start := math.floor(1000 * link.good_to_bad) / 1000) > 0:
        kept = {name: getattr(link, name) for name in ("bad_to_good", "loss_good", "loss_bad")}
        return {"channel": "bursts", "good_to_bad": start, **kept}
    return {"channel": "packet", "loss": round(packet_channel(link, 1).loss, 4)}


def _more_bits(code: Code, signal_variance: float) -> Action:
    rate = math.ceil(10 * predicted_rates(code, signal_variance).sum_rate) / 10
    return Action(f"Use {rate:g} bits per step", {"sum_rate": rate})


def _fit(shape: Code, sum_rate: float, signal: Norms | float) -> Code | Refusal:
    try:
        code = at_sum_rate(shape, sum_rate, signal)
    except InputError as error:
        low = any(action.changes["sum_rate"] > sum_rate for action in error.actions)
        refusal = Refusal("cannot be this cheap" if low else "cannot use this many bits", error.actions)
        if not (low and shape.assignment):
            return refusal
    else:
        power = signal.signal_variance(code.noise[-1]) if isinstance(signal, Norms) else signal
        if not code.assignment or code.step * code.ratio <= COARSEST_CELL * math.sqrt(power):
            return code
        refusal = Refusal("too coarse to analyse", ())
    norms = signal if isinstance(signal, Norms) else Norms(signal, 0, 0, 0)
    finer = replace(shape, step=0.98 * COARSEST_CELL * math.sqrt(norms.signal_offset) / shape.ratio)
    return replace(refusal, actions=(_more_bits(finer, norms.signal_variance(finer.noise[-1])),))


@lru_cache(maxsize=64)
def stability_loop(design: Design, k: int, policy: Policy, feedback: Feedback) -> Loop:
    """With fixed filters, stability depends on k but not on the family or step, so one loop stands for all."""
    return Loop(design, Code("repetition", k, 1.0), policy, feedback)


@lru_cache(maxsize=1024)
def fixed_loop(base: Loop, family: Family, ratio: int, sum_rate: float) -> Loop | Refusal:
    """The family's code that takes ``sum_rate`` in the lossless loop of a ``stability_loop``."""
    code = _fit(make_code(family, base.code.k, 1.0, ratio), sum_rate, base.norms)
    return code if isinstance(code, Refusal) else replace(base, code=code)


_aware_code = lru_cache(maxsize=256)(_fit)


@lru_cache(maxsize=64)
def aware_loop(plant: GeneralizedPlant, shape: Code, sum_rate: float, link: Link) -> Loop | Refusal:
    """The code that takes ``sum_rate`` on this link, with filters designed for its losses."""
    code = _aware_code(shape, sum_rate, SIGNAL_VARIANCE)
    if isinstance(code, Refusal):
        return code
    try:
        return loss_aware_loop(plant, code, link, SIGNAL_VARIANCE)
    except InputError as error:
        # Here the sum rate sets the step, and the signal's variance is only a scale.
        changes = {name: value for action in error.actions for name, value in action.changes.items()}
        actions = [_more_bits(replace(code, step=changes["step"]), SIGNAL_VARIANCE)] if "step" in changes else []
        if "loss" in changes:
            actions.append(Action(f"Use {changes['loss']:.1%} independent loss", link_settings(changes["loss"])))
        return Refusal("no design at this loss and rate", tuple(actions))


critical = lru_cache(maxsize=256)(critical_loss)


@lru_cache(maxsize=1024)
def variance_curve(loop: Loop, link_kind: Link, limit: float) -> LossCurve:
    """The exact curve from no loss up to the critical loss ``limit``."""
    return loss_curve(loop, limit * _APPROACH, link_kind)


@lru_cache(maxsize=256)
def radius_curve(loop: Loop, link_kind: Link, right: float) -> LossCurve:
    """The exact curve from no loss up to ``right``. It has a point at the critical loss, so it crosses 1 there."""
    return loss_curve(loop, np.union1d(np.linspace(0, right, 31), min(critical(loop, link_kind), right)), link_kind)
