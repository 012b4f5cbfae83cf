"""Our side of Østergaard's results. As there, one set of filters serves every code and step."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import brentq, linear_sum_assignment

from engine.checks import Floats
from engine.delayless import Loop, analyse, critical_loss, design_filters, index_assignment, make_code, paper, simulate
from engine.delayless.analysis.jump import loss_curve
from engine.delayless.coding.assignment import IndexAssignment
from engine.delayless.coding.codes import approximate_noise, expansion_factor
from engine.delayless.experiments import fixed_subsets, operating_points, subset_averages
from engine.delayless.lemmas import average_noise
from engine.delayless.paper import CODES
from engine.delayless.rates import (
    SPACE_FILLING_LOSS,
    high_resolution_rate,
    practical_efficiency,
    predicted_rates,
    printed_efficiency,
)
from engine.delayless.runs.simulation import Simulation
from engine.delayless.single.design import Design, decibels, rate_curve, rate_of
from engine.studies.learn.papers.rows import Finding, figures

STABILISING = ("ind21", "md21", "ind32", "md32")


@cache
def _design() -> Design:
    return design_filters(paper.PLANT, paper.SNR)


@cache
def _loop(name: str) -> Loop:
    return Loop(_design(), CODES[name])


@cache
def _run(name: str) -> Simulation:
    return simulate(_loop(name), keep=0)


def _variances(name: str, losses: Floats) -> Floats:
    return loss_curve(_loop(name), losses).output_variance


def _span(values: Floats) -> str:
    return f"{figures(values.min(), 2)} to {figures(values.max(), 2)}"


def floor() -> Finding:
    return Finding([paper.PLANT.least_rate, paper.PLANT.snr_floor])


def curves() -> Finding:
    curve = rate_curve(paper.PLANT, [2.1, 2.5, 3, 4])
    bound = figures(decibels(curve.variances), 3)
    return Finding(text=f"The bound of Figure 3 is {bound} dB at {figures(curve.rates)} bits.")


@cache
def _rates() -> Floats:
    """Figure 3, one column per step: the bound, the entropy, and Huffman codes from the data and from a Gaussian."""
    *_, study = operating_points(_design())
    return np.array([(p.rate_bound, p.run.entropy, p.run.huffman_rate, p.run.sum_rate) for p in study.points]).T


def entropy_gap() -> Finding:
    gaps = _rates()[1] - _rates()[0]
    return Finding(gaps.mean(), f"That is the mean of ten steps, which span {_span(gaps)}.")


def huffman_gap(most: float) -> Finding:
    gaps = _rates()[2] - _rates()[1]
    return Finding(gaps.max() < most, f"{_span(gaps)} bit over ten steps.")


def gaussian_gap(most: float) -> Finding:
    gap = np.abs(_rates()[3] - _rates()[2]).max()
    return Finding(gap < most, f"At most {gap:.1g} bit over ten steps.")


def total_gap() -> Finding:
    bound, entropy, _, spent = _rates()[:, np.argmax(_rates()[3] - _rates()[0])]
    why = (
        f"Ours is at most {entropy - bound:.2f} + {spent - entropy:.2f}; the paper adds the second term's upper limit."
    )
    return Finding(spent - bound, why=why)


def independent_snrs() -> Finding:
    return Finding(paper.SNR / np.array([*CODES["ind32"].noise[:2], CODES["ind21"].noise[0]]))


def one_description() -> Finding:
    code = make_code("single", 1, CODES["ind32"].step)
    exact = analyse(Loop(_design(), code))
    why = (
        f"The quantiser is unbounded, so var v grows to {exact.signal_variance:.0f} and the SNR to "
        f"{exact.signal_variance / code.noise[0]:.1f}, above the floor of {paper.PLANT.snr_floor:.0f}."
    )
    return Finding(not exact.stable, f"The output variance is {exact.output_variance:.4g}.", why)


def against_repetition() -> Finding:
    losses = np.linspace(0, 0.2, 21)
    repeated, *others = (_variances(name, losses) for name in ("rep21", "ind21", "md21"))
    independent, multiple = (decibels(repeated) - decibels(other) for other in others)
    text = f"Independent encodings gain {_span(independent)} dB and multiple descriptions {_span(multiple)} dB."
    return Finding(min(independent.min(), multiple.min()) > 0, text)


def against_independent() -> Finding:
    crossings = []
    for pair in ("21", "32"):
        limit = critical_loss(_loop(f"md{pair}"))
        losses = np.arange(0, limit - 0.005, 0.005)
        behind = losses[_variances(f"md{pair}", losses) >= _variances(f"ind{pair}", losses)]
        crossings.append((behind[0] if len(behind) else limit, limit))
    text = "They lead until {:.0%} loss with two packets, which fail at {:.0%}; with three, until {:.0%} of {:.0%}."
    return Finding(all(lead > limit / 2 for lead, limit in crossings), text.format(*np.ravel(crossings)))


def mean_noise_theory(close: float) -> Finding:
    losses, noise = np.array([0.05, 0.1, 0.3]), CODES["md32"].noise
    theory = [_design().norms.output_variance(average_noise(noise, loss, paper.SNR)) for loss in losses]
    exact = _variances("md32", losses)
    fits = (np.abs(theory / exact - 1) < close).tolist()
    text = f"At {figures(100 * losses)}% loss it gives {figures(theory, 3)}; the exact values are {figures(exact, 3)}."
    return Finding(fits == [True, True, False], text)


def _least_cost(printed: IndexAssignment) -> float:
    """The least cost (36) of any map whose descriptions lie no further apart than the printed map's."""
    r, reach = printed.ratio, int(np.ptp(printed.table, axis=1).max())
    firsts = printed.values[printed.values % r == 0]
    offsets = np.array(list(itertools.product([0], *[range(-reach, reach + 1, r)] * (printed.k - 1))))
    means = (firsts[:, None] + offsets[np.ptp(offsets, axis=1) <= reach].mean(axis=1)).ravel()
    costs = np.abs(printed.values[:, None] - means)
    return float(costs[linear_sum_assignment(costs)].sum())


def least_costs(*maps: IndexAssignment) -> Finding:
    ours, its = figures([index_assignment(m.k, m.ratio).noise[0] for m in maps]), figures([m.noise[0] for m in maps])
    why = (
        "A linear assignment over tuples of the same range does better. "
        f"With one packet, our own map leaves noise {ours} Δ² and the printed one {its} Δ²."
    )
    costs, least = [printed.offset_cost for printed in maps], [_least_cost(printed) for printed in maps]
    return Finding(np.allclose(costs, least), f"Cost as printed: {figures(costs)}. Least: {figures(least)}.", why)


@cache
def _subsets() -> Floats:
    """Noise and output variance, each by step and by number of descriptions."""
    *_, study = fixed_subsets(_design(), CODES["md32"], paper.TABLE_2_STEPS)
    return np.array([(row.noise, row.output_variance) for row in subset_averages(study)]).T.reshape(2, -1, 3)


def more_descriptions() -> Finding:
    variances = _subsets()[1]
    second, third = -np.diff(decibels(variances)).T
    text = f"Over five steps, the second gains {_span(second)} dB and the third {_span(third)} dB."
    return Finding(np.isfinite(variances).all() and min(second.min(), third.min()) > 0, text)


def measured_noise() -> Finding:
    return Finding(decibels(_subsets()[0]))


def formula_noise() -> Finding:
    def table(psi: float) -> Floats:
        return decibels([approximate_noise(replace(CODES["md32"], step=step), psi) for step in paper.TABLE_2_STEPS])

    stated, rounded = expansion_factor(3), round(expansion_factor(3), 2)
    gaps = [np.abs(table(psi) - paper.TABLE_2_FORMULA).max() for psi in (stated, rounded)]
    why = f"The text's ψ = {stated} leaves gaps of up to {gaps[0]:.3f} dB; ψ = {rounded} leaves {gaps[1]:.3f}."
    return Finding(table(stated), why=why)


def _design_noises() -> Floats:
    return np.array([*approximate_noise(CODES["md32"])[1::-1], approximate_noise(CODES["md21"])[0]])


def design_noises(printed_last: float) -> Finding:
    noises, step = _design_noises(), CODES["md21"].step
    why = f"The last needs a step of {step * np.sqrt(printed_last / noises[-1]):.4g}, and the paper prints {step}."
    return Finding(noises, why=why)


def design_snrs(printed_noise: float) -> Finding:
    why = f"The paper's own quotient, {paper.SNR:.0f} / {printed_noise}, is {paper.SNR / printed_noise:.1f}."
    return Finding(paper.SNR / _design_noises(), why=why)


def radii() -> Finding:
    return Finding(loss_curve(_loop("md32"), list(paper.RADII)).radius)


def limit_43() -> Finding:
    noise, allowed = approximate_noise(CODES["md32"]), paper.SNR / paper.PLANT.snr_floor

    def limit(total_loss_noise: float) -> float:
        return float(brentq(lambda loss: average_noise(noise, loss, total_loss_noise) - allowed, 0, 0.5))

    why = (
        f"That charges no noise when all packets are lost; charging var v gives {limit(paper.SNR):.1%}. "
        f"The loop itself is stable up to {critical_loss(_loop('md32')):.1%}."
    )
    return Finding(100 * limit(0), why=why)


def signal_power() -> Finding:
    return Finding(_run("md32").signal_variance)


def central_rate() -> Finding:
    code, power = make_code("single", 1, CODES["md32"].step), analyse(_loop("md32")).signal_variance
    bound = rate_of(power / code.noise[0])
    why = f"This entropy is {bound:.3f} + {SPACE_FILLING_LOSS:.3f}; the paper subtracts the second term."
    return Finding(predicted_rates(code, power).entropy, why=why)


def sum_rates() -> Finding:
    return Finding([_run(name).huffman_rate for name in STABILISING])


def repetition_rate(name: str) -> Finding:
    code, run = CODES[name], _run(name)
    coarser = simulate(Loop(_design(), replace(code, step=2 * code.step)), keep=0)
    why = (
        f"At step {code.step:g}, var v is {run.signal_variance:.0f} and each of {code.k} copies takes "
        f"{run.huffman_rate / code.k:.3f} bits. Twice the step gives {coarser.huffman_rate:.2f} in all."
    )
    return Finding(run.huffman_rate, why=why)


def rates_40(in_text: float) -> Finding:
    rates = [high_resolution_rate(CODES[name], analyse(_loop(name)).signal_variance) for name in ("md21", "md32")]
    return Finding(
        rates, why=f"For the second, the paper's own text has {in_text}, {in_text - rates[1]:.3f} from ours."
    )


def efficiencies() -> Finding:
    runs = [(CODES[name], _run(name).signal_variance, _run(name).huffman_rate) for name in CODES]
    why = (
        f"The table subtracts {SPACE_FILLING_LOSS:.2f} bit that must be added, and gives no credit for averaging. "
        f"Its own way, we get {figures([printed_efficiency(*run) for run in runs], 2)}."
    )
    return Finding([practical_efficiency(*run) for run in runs], why=why)
