"""Filters designed for the losses: the decoder trusts a value as much as its packet count deserves."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from engine.delayless.analysis.losses import Link, count_shares
from engine.delayless.coding.codes import Code
from engine.delayless.rates import check_variance
from engine.delayless.single.design import MAX_SNR, Norms, try_design
from engine.delayless.single.loop import Loop
from engine.delayless.single.plant import GeneralizedPlant
from engine.errors import Action, InputError
from engine.numerics.rounding import round_up


def equivalent_snr(code: Code, link: Link, signal_variance: float) -> float:
    """The SNR of the lossless link that leaves the same share of v unknown.

    With independent loss a design exists exactly when this exceeds the floor: the correct form of (43).
    """
    shares, noise = count_shares(code.k, link), code.noise
    total = check_variance(signal_variance) + noise
    return float(shares[1:] @ (signal_variance / total) / (shares[0] + shares[1:] @ (noise / total)))


def budget_loss(plant: GeneralizedPlant, code: Code, signal_variance: float) -> float:
    """The independent loss beyond which no design holds var v, and so the rate, at this value."""

    def margin(loss: float) -> float:
        return equivalent_snr(code, loss, signal_variance) - plant.snr_floor

    return float(brentq(margin, 0, 1)) if margin(0) > 0 else 0.0


def try_loss_aware(plant: GeneralizedPlant, code: Code, link: Link, signal_variance: float) -> Loop | None:
    """As ``loss_aware_loop``, with None for an infeasible request."""
    design = try_design(plant, min(equivalent_snr(code, link, signal_variance), MAX_SNR))
    if design is None:
        return None
    # h is scaled to the chosen power. The decoded value becomes an estimate of v, which undoes the shrinking
    # by snr / (1 + snr) that was part of the gain.
    scale, known = math.sqrt(signal_variance / design.snr), design.snr / (1 + design.snr)
    old = design.norms
    norms = Norms(old.signal_offset * scale**2, old.signal_slope, old.output_offset, old.output_slope / scale**2)
    design = replace(design, h=design.h * scale, gain=design.gain / scale, f0=design.f0 / scale, norms=norms)
    return Loop(design, code, gains=tuple((signal_variance / (signal_variance + code.noise) / known).tolist()))


def loss_aware_loop(plant: GeneralizedPlant, code: Code, link: Link, signal_variance: float) -> Loop:
    """The acknowledged loop with the least variance at this power of v, for independent loss.

    Its ``design.output_variance`` is then exact. For bursts it is designed on the long-run shares of the
    packet counts, which ignores their memory: ``analyse`` gives the true variance, and may find it unstable.
    """
    if loop := try_loss_aware(plant, code, link, signal_variance):
        return loop
    floor, snr = plant.snr_floor, equivalent_snr(code, link, signal_variance)
    reason = f"At this loss and step the link is worth an SNR of {snr:.4g}, " + (
        f"which does not exceed the floor of {floor:.4g}." if snr <= floor else "and the design did not converge."
    )
    if count_shares(code.k, link)[0] * (1 + floor) < 1:
        for factor in np.geomspace(1.1, 1e9, 100):
            power = round_up(signal_variance * factor)
            if equivalent_snr(code, link, power) > 1.01 * floor and try_loss_aware(plant, code, link, power):
                step = float(f"{0.99 * code.step * math.sqrt(signal_variance / power):.3g}")
                raise InputError(
                    f"{reason} It works with a signal variance of {power:g}, or with a step of {step:g}.",
                    [
                        Action(f"Use step {step:g}", {"step": step}),
                        Action(f"Use signal variance {power:g}", {"signal_variance": power}),
                    ],
                )
    loss = math.floor(990 * budget_loss(plant, code, signal_variance)) / 1000
    if try_loss_aware(plant, code, loss, signal_variance):
        raise InputError(
            f"{reason} No step can make up for it; independent loss of {loss:.1%} works.",
            [Action(f"Use {loss:.1%} loss", {"loss": loss})],
        )
    raise InputError(f"{reason} It needs both less loss and a finer step.")
