"""The encoder and decoder with the least output variance at a given signal-to-noise ratio."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.checks import Floats
from engine.delayless.single import riccati
from engine.delayless.single.filters import Filters, realise
from engine.delayless.single.lqg import lqg, tracking
from engine.delayless.single.plant import GeneralizedPlant
from engine.errors import Action, InputError
from engine.numerics.linear import gramian_factor
from engine.numerics.rounding import round_up

MAX_SNR = 1e12
_ROUNDING = 1 + 1e-12  # An SNR typed as the floor must count as the floor, though the poles are inexact.


@dataclass(frozen=True, eq=False)
class Norms:
    """With quantiser noise of variance q, var v and var e are affine in q: equations (7) and (8)."""

    signal_offset: float  # |Ly P21 S|^2
    signal_slope: float  # |S - 1|^2
    output_offset: float
    output_slope: float  # |P12 F S|^2

    def signal_variance(self, noise: float) -> float:
        """var v, the power of the quantiser's input."""
        return self.signal_offset + self.signal_slope * noise

    def output_variance(self, noise: float) -> float:
        """var e."""
        return self.output_offset + self.output_slope * noise


@dataclass(frozen=True, eq=False)
class Design:
    """The optimal link at ``snr``, scaled for quantiser noise of unit variance.

    The encoder runs the Kalman state s, both ends run m, and w is the decoded value of v:

        v = h'[s - m; nu],   u = -K m + f0 w,   m+ = A m + B2 u + [A G] gain w
    """

    plant: GeneralizedPlant
    snr: float
    output_variance: float
    h: Floats
    gain: Floats
    f0: float
    norms: Norms
    iterations: int

    @property
    def rate(self) -> float:
        """0.5 log2(1 + SNR): no code reaches this variance with fewer bits per step."""
        return rate_of(self.snr)

    @property
    def update(self) -> Floats:
        """[A G] gain: how the decoded value moves the shared state m."""
        return self.plant.A @ self.gain[:-1] + lqg(self.plant).G * self.gain[-1]

    @property
    def filters(self) -> Filters:
        """F, Lw and Ly as state-space systems."""
        return realise(self.plant, self.h, self.update, self.f0)


@dataclass(frozen=True, eq=False)
class RateCurve:
    """The least output variance against bits per step, with its two asymptotes."""

    rates: Floats
    variances: Floats
    least_rate: float
    least_variance: float


def rate_of(snr: float) -> float:
    """0.5 log2(1 + SNR), in bits per step."""
    return 0.5 * math.log1p(snr) / math.log(2)


def snr_of(rate: float) -> float:
    """4^rate - 1."""
    return math.expm1(checks.number("The rate", rate, 0, 64) * math.log(4))


def decibels(variance: ArrayLike) -> Floats:
    """10 log10 of a variance."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.asarray(variance, dtype=float))


def try_design(plant: GeneralizedPlant, snr: float) -> Design | None:
    """The design, or None if the SNR is out of range or the iteration does not settle on a stable loop."""
    best, task = lqg(plant), tracking(plant)
    if not max(plant.snr_floor * _ROUNDING, 1e-12) < snr <= MAX_SNR:
        return None
    if (found := riccati.solve(task.Ab, task.t, snr)) is None:
        return None
    h, gain, count = found

    # The iteration only proposes: every reported number comes from the closed loop itself.
    f0, update = -float(task.t @ gain), task.Ab @ gain
    closed = task.Ab - np.outer(update, h)
    readout = np.array([h, task.t + f0 * h])  # v, and the distance from the LQG control
    from_plant, from_quantiser = (
        ((readout[:, :-1] @ gramian_factor(closed[:, :-1], source[:, None])) ** 2).sum(axis=1) + direct**2
        for source, direct in ((closed[:, -1], readout[:, -1]), (update, np.array([0, f0])))
    )
    # Absorb what is left of the iteration's error in the scale, so that the SNR is met exactly.
    power = (snr - from_quantiser[0]) / from_plant[0]
    if not abs(power - 1) < 1e-2:
        return None
    norms = Norms(
        float(from_plant[0] * power),
        float(from_quantiser[0]),
        float(best.variance + best.R * from_plant[1]),
        float(best.R * from_quantiser[1] / power),
    )
    scale, spread = math.sqrt(power), math.sqrt(best.V)
    h = np.append(h[:-1] @ task.project, h[-1] / spread) * scale
    gain = np.append(task.expand @ gain[:-1], gain[-1] * spread) / scale
    return Design(plant, snr, norms.output_variance(1.0), h, gain, f0 / scale, norms, count)


def _nearest_snr(plant: GeneralizedPlant, snr: float) -> float | None:
    floor = plant.snr_floor
    excess = max(min(snr, MAX_SNR) - floor, 0.01 * floor, 1e-3)
    for factor in (1, 4, 1e-2, 30, 1e-4, 1e3, 1e-6):
        candidate = min(round_up(floor + max(excess * factor, 0.01 * floor, 1e-3)), MAX_SNR)
        if candidate != snr and try_design(plant, candidate):
            return candidate
    return None


def design_filters(plant: GeneralizedPlant, snr: float) -> Design:
    """Minimise var e over all linear filters F, Lw and Ly, subject to var v / var q = ``snr``.

    >>> plant = GeneralizedPlant(A=[[2]], B1=[[1]], B2=[[1]], C1=[[1]], C2=[[1]])
    >>> round(design_filters(plant, 7).output_variance, 6)
    2.0
    """
    if not isinstance(plant, GeneralizedPlant):
        raise InputError(f"The plant must be a GeneralizedPlant, but it is a {type(plant).__name__}.")
    snr = checks.number("The SNR", snr)
    if design := try_design(plant, snr):
        return design
    floor = plant.snr_floor
    if snr <= floor * _ROUNDING:
        reason = f"The SNR must exceed this plant's floor of {floor:.6g}, but it is {snr:g}."
    elif snr > MAX_SNR:
        reason = f"The SNR must be at most {MAX_SNR:g}, but it is {snr:g}."
    else:
        reason = f"The filter design did not converge at SNR {snr:.9g}; the floor is {floor:.6g}."
    if (nearest := _nearest_snr(plant, snr)) is None:
        raise InputError(f"{reason} No nearby SNR converges: the plant is too badly conditioned.")
    raise InputError(f"{reason} SNR {nearest:g} works.", [Action(f"Use SNR {nearest:g}", {"snr": nearest})])


def rate_curve(plant: GeneralizedPlant, rates: ArrayLike | None = None) -> RateCurve:
    """The bound of the paper's Figure 3. Rates at which there is no design are left out.

    By default, 40 rates from just above the least to four bits beyond it.
    """
    if rates is None:
        rates = plant.least_rate + np.geomspace(0.03, 4, 40)
    designs = [try_design(plant, snr_of(rate)) for rate in checks.real_array("The rates", rates).ravel()]
    found = np.array([(d.rate, d.output_variance) for d in designs if d]).reshape(-1, 2)
    return RateCurve(found[:, 0], found[:, 1], plant.least_rate, lqg(plant).variance)
