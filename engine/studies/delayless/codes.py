"""How do descriptions and the nesting ratio work?"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from engine.checks import Floats, Ints
from engine.delayless import paper
from engine.delayless.assignment import IndexAssignment, index_assignment
from engine.delayless.codes import Code, approximate_noise, expansion_factor
from engine.delayless.design import Design, decibels
from engine.delayless.experiments import SubsetAverage, fixed_subsets, subset_averages
from engine.delayless.lemmas import EfficiencyCurve, Lemmas, efficiency_curve, largest_step, lemmas
from engine.delayless.packets import Codec
from engine.delayless.rates import Rates, practical_efficiency, predicted_rates
from engine.delayless.search import COARSEST_CELL
from engine.errors import Action, InputError
from engine.numerics.rounding import rounded
from engine.studies.delayless.choice import DelaylessChoice, packets_setting, ratio_setting, way_out
from engine.studies.settings import setting
from engine.studies.verdict import Verdict

PAPER_MAPS = {(table.k, table.ratio): table for table in paper.MAPS.values()}
SWITCHES = tuple(f"packet_{number}" for number in range(1, 6))
# The steps of the paper's Table 2, relative to the middle one.
STEP_FACTORS = (5, 5 / 3, 1, 5 / 7, 5 / 9)


def _switch(number: int) -> Any:
    return setting(number != 2, f"Packet {number} arrives", when=[{"k": list(range(number, 6))}] if number > 2 else ())


def _lowest_correlation(k: int) -> float:
    return math.floor(-100 / (k - 1) + 1) / 100


class CodesSettings(DelaylessChoice):
    k: int = packets_setting()
    needed: int = setting(2, "Packets that must suffice, k′", 1, 5, step=1)
    ratio: int = ratio_setting()
    step: float = setting(1.3856, "Fine step Δ", 1e-4, 1e7, log=True, per_plant=True)
    assignment: str = setting("best", "Index map", options={"best": "Least noise (ours)", "paper": "The paper's table"})
    value: float = setting(9.3, "Value to send, in steps", -1e6, 1e6, step=0.1)
    packet_1: bool = _switch(1)
    packet_2: bool = _switch(2)
    packet_3: bool = _switch(3)
    packet_4: bool = _switch(4)
    packet_5: bool = _switch(5)
    correlation: float = setting(-0.2, "Noise correlation ρ (Lemma 5)", -1, 0, step=0.01)

    def code(self) -> Code:
        """Unrotated, so that packet i always carries column i of the map."""
        table = index_assignment(self.k, self.ratio)
        if self.assignment == "paper":
            if (self.k, self.ratio) not in PAPER_MAPS:
                raise InputError(
                    f"The paper prints no map for k = {self.k} and ratio {self.ratio}.",
                    [Action("Use our map", {"assignment": "best"})],
                )
            table = PAPER_MAPS[self.k, self.ratio]
        return Code("multiple", self.k, self.step, table, rotate=False)

    def suggest(self) -> dict[str, Any]:
        if self.plant == "delayless" and self.snr == paper.SNR:
            return {}
        return {"step": _good_step(super().design(), self.code(), self.needed)}

    def design(self) -> Design:
        try:
            return super().design()
        except InputError as error:
            if not any("snr" in action.changes for action in error.actions):
                raise
            # The nearest SNR is close to the floor, where the signal is faint and needs a finer step.
            action = error.actions[0]
            step = _good_step(self.model_copy(update=action.changes).design(), self.code(), self.needed)
            both = Action(f"{action.label} and step {step:g}", {**action.changes, "step": step})
            raise InputError(str(error), [both]) from None

    def spans(self) -> dict[str, tuple[float, float]]:
        spread, reach = 10.0, self.ratio**2 // 2
        with suppress(InputError):
            spread = math.sqrt(self.model().snr_floor + self.snr)
        own = {"step": (spread / 300, spread), "value": (-reach, reach)}
        return {**super().spans(), **own, "correlation": (_lowest_correlation(self.k), 0)}


@dataclass(frozen=True)
class Sample:
    """One value through the real encoder and decoder. Numbers are in fine steps."""

    index: int
    descriptions: Ints
    packets: tuple[str, ...]
    arrived: tuple[bool, ...]
    decoded: float | None


@dataclass(frozen=True)
class CodesResult:
    code: Code
    assignment: IndexAssignment
    sample: Sample
    signal_variance: float
    noise_limit: float  # Above this noise, the SNR is below the plant's floor.
    formula: Floats  # The paper's (39).
    psi: float
    maps: dict[str, IndexAssignment]  # Ours, and the paper's if it prints one.
    rates: Rates
    efficiency: float
    efficiencies: EfficiencyCurve
    lemmas: Lemmas
    correlations: Floats
    correlated_rates: Floats
    verdict: Verdict


@dataclass(frozen=True)
class Subsets:
    """The finished groups of the fixed-subset study."""

    averages: tuple[SubsetAverage, ...]
    published: dict[float, tuple[float, ...]]  # Table 2's row by step, if this is the paper's experiment.
    done: int
    total: int
    verdict: Verdict


_codec = lru_cache(maxsize=16)(Codec)
_rates = lru_cache(maxsize=16)(predicted_rates)


@lru_cache(maxsize=64)
def _efficiencies(table: IndexAssignment) -> EfficiencyCurve:
    """Only the step relative to the signal matters, so one curve serves every plant."""
    return efficiency_curve(Code("multiple", table.k, 1.0, table, rotate=False), 1.0, points=16)


@lru_cache(maxsize=64)
def _correlated_rates(design: Design, k: int, needed: int) -> tuple[Floats, Floats]:
    grid = _lowest_correlation(k) * np.sin(np.linspace(np.pi / 2, 0, 20))
    return grid, np.array([lemmas(design, k, needed, rho).correlated_sum_rate for rho in grid])


def _good_step(design: Design, code: Code, needed: int) -> float:
    """A step at which ``needed`` packets clear the floor, and the noise model holds."""
    power = design.norms.signal_offset  # The signal has at least this, whatever the step.
    clears = 0.95 * largest_step(code, needed, power, design.plant.snr_floor)
    return rounded(min(clears, 0.9 * math.sqrt(power) / code.ratio), 2)


def _sample(settings: CodesSettings, codec: Codec, table: IndexAssignment) -> Sample:
    step, arrived = settings.step, tuple(getattr(settings, name) for name in SWITCHES[: settings.k])
    # Rounding first keeps a value on a cell's edge in one cell for both the picture and the packets.
    index = math.floor(settings.value + 0.5)
    packets = codec.encode(index * step)
    decoded = codec.decode([packet if here else None for packet, here in zip(packets, arrived, strict=True)])
    return Sample(index, table.encode([index])[0], packets, arrived, None if decoded is None else decoded / step)


def _verdict(settings: CodesSettings, design: Design, code: Code, power: float, sum_rate: float) -> Verdict:
    k, needed, floor = settings.k, settings.needed, design.plant.snr_floor
    snr, name = power / code.noise[needed - 1], f"({k}, {needed}) stabilising"
    if code.step * code.ratio > COARSEST_CELL * math.sqrt(power):
        step = _good_step(design, code, needed)
        text = (
            f"A description's step of {code.step * code.ratio:.3g} is wide for a signal of deviation "
            f"{math.sqrt(power):.3g}, so the calculated noise is only a guide. Run measures it."
        )
        finer = [Action(f"Use step {step:g}", {"step": step})]
        return Verdict("maybe", "undecided", "Too coarse to judge.", text, finer)
    text = f"From {needed} of {k} packets the SNR is {snr:.3g}, "
    if snr > floor:
        text += f"above the plant's floor of {floor:.4g}. Together they take {sum_rate:.3g} bits per sample."
        same = {"k": k, "ratio": code.ratio, "sum_rate": round(sum_rate, 2), **settings.shared()}
        onward = [Action("Compare under loss", same, "/delayless/loss")]
        return Verdict("yes", "calculated", f"A {name} code.", text, onward)
    step = _good_step(design, code, needed)
    text += f"below the floor of {floor:.4g}. The signal would grow until it clears the floor, at a cost in bits."
    finer = [Action(f"Use step {step:g}", {"step": step})]
    return Verdict("no", "calculated", f"Not {name} on {sum_rate:.3g} bits.", text, finer)


def run(settings: CodesSettings) -> CodesResult:
    """One multiple-description code in the lossless loop, and one value through it."""
    design, code, k = settings.design(), settings.code(), settings.k
    table, floor = code.assignment, design.plant.snr_floor
    assert table is not None
    bounds = lemmas(design, k, settings.needed, settings.correlation)
    power = design.norms.signal_variance(code.noise[-1])
    rates, printed = _rates(code, power), PAPER_MAPS.get((k, code.ratio))
    correlations, correlated_rates = _correlated_rates(design, k, settings.needed)
    return CodesResult(
        code=code,
        assignment=table,
        sample=_sample(settings, _codec(code, power), table),
        signal_variance=power,
        noise_limit=power / floor if floor else math.inf,
        formula=approximate_noise(code),
        psi=expansion_factor(k),
        maps={"best": index_assignment(k, code.ratio)} | ({"paper": printed} if printed else {}),
        rates=rates,
        efficiency=practical_efficiency(code, power, rates.sum_rate),
        efficiencies=_efficiencies(table),
        lemmas=bounds,
        correlations=correlations,
        correlated_rates=correlated_rates,
        verdict=_verdict(settings, design, code, power, rates.sum_rate),
    )


def _published(settings: CodesSettings, code: Code, steps: list[float]) -> dict[float, tuple[float, ...]]:
    reference = CodesSettings.complete()
    same = settings.model() is reference.model() and settings.snr == paper.SNR and code.assignment is paper.TABLE_1
    if same and np.allclose(steps, paper.TABLE_2_STEPS, rtol=1e-3):
        return dict(zip(steps, paper.TABLE_2_MEASURED, strict=True))
    return {}


def _subset_verdict(code: Code, averages: tuple[SubsetAverage, ...]) -> Verdict:
    own = [row for row in averages if row.step == code.step]
    if not own:
        return Verdict("maybe", "undecided", "Measuring.", "No size of subset is complete yet.")
    gap = max(abs(float(decibels(row.noise / code.noise[row.size - 1]))) for row in own)
    values = ", ".join(f"{row.output_variance:.3g} with {row.size}" for row in own)
    text = f"Each fixed subset of packets closed the loop alone. At this step the variance is {values}."
    return Verdict("yes", "sampled", f"Measured noise is within {gap:.2f} dB of the calculated.", text)


def measure(settings: CodesSettings) -> Iterator[Subsets]:
    """The paper's Figure 6 and Table 2: every fixed subset closes the loop, at five steps around the chosen one."""
    design, code = settings.design(), settings.code()
    steps = [code.step * factor for factor in STEP_FACTORS]
    published = _published(settings, code, steps)
    order = sorted(steps, key=lambda step: step != code.step)  # The chosen step first, for an early verdict.
    averages: tuple[SubsetAverage, ...] = ()
    with way_out():
        for study in fixed_subsets(design, code, order, settings.samples, settings.seed):
            last = study.points[-1]
            size = sum(last.received or ())
            alike = [p for p in study.points if p.loop is last.loop and sum(p.received or ()) == size]
            if len(alike) == math.comb(code.k, size):  # Descriptions are unequal, so a part of a group would mislead.
                averages = subset_averages(study)
            yield Subsets(averages, published, len(study.points), study.total, _subset_verdict(code, averages))
