"""The settings of the descriptions page."""

import math
from contextlib import suppress
from typing import Any, ClassVar

from engine.delayless import paper
from engine.delayless.coding.assignment import index_assignment
from engine.delayless.coding.codes import Code
from engine.delayless.lemmas import check_needed, largest_step
from engine.delayless.several.coded import CodedLoop, coded_loop
from engine.delayless.single.design import Design
from engine.errors import Action, InputError
from engine.numerics.rounding import rounded
from engine.studies.delayless.choice import (
    MOST_BITS,
    SHARED,
    SINGLE_LOOP,
    DelaylessChoice,
    packets_setting,
    ratio_setting,
)
from engine.studies.settings import setting

PAPER_MAPS = {(table.k, table.ratio): table for table in paper.MAPS.values()}
SWITCHES = tuple(f"packet_{number}" for number in range(1, 6))


def _switch(number: int) -> Any:
    return setting(number != 2, f"Packet {number} arrives", when=[{"k": list(range(number, 6))}] if number > 2 else ())


def lowest_correlation(k: int) -> float:
    """The least that k noises can have in pairs, as a slider can hold it."""
    return math.floor(-100 / (k - 1) + 1) / 100


def good_step(design: Design, code: Code, needed: int) -> float:
    """A step at which ``needed`` packets clear the floor, and the noise model holds."""
    power = design.norms.signal_offset  # The signal has at least this, whatever the step.
    clears = 0.95 * largest_step(code, needed, power, design.plant.snr_floor)
    return rounded(min(clears, 0.9 * math.sqrt(power) / code.ratio), 2)


class CodesSettings(DelaylessChoice):
    help_in_sight: ClassVar = ("ratio",)

    k: int = packets_setting()
    needed: int = setting(2, "Packets that must suffice", 1, 5, step=1)
    ratio: int = ratio_setting()
    step: float = setting(1.3856, "Fine step Δ", 1e-4, 1e7, log=True, per_plant=True, when=SINGLE_LOOP)
    sum_rate: float = setting(
        10.0,
        "Bits per step",
        1,
        MOST_BITS,
        step=0.1,
        per_plant=True,
        when=SHARED,
        help="A mean, summed over the packets.",
    )
    combination: int = setting(1, "Combination to follow", 1, 60, step=1, span=(1, 6), per_plant=True, when=SHARED)
    assignment: str = setting(
        "best", "Index map", options={"best": "Least noise (ours)", "paper": "The paper's table"}, when=SINGLE_LOOP
    )
    value: float = setting(9.3, "Value to send, in steps", -1e6, 1e6, step=0.1)
    packet_1: bool = _switch(1)
    packet_2: bool = _switch(2)
    packet_3: bool = _switch(3)
    packet_4: bool = _switch(4)
    packet_5: bool = _switch(5)
    correlation: float = setting(-0.2, "Noise correlation ρ (Lemma 5)", -1, 0, step=0.01, when=SINGLE_LOOP)

    def code(self) -> Code:
        """The single loop's. Unrotated, so that packet i always carries column i of the map."""
        table = index_assignment(self.k, self.ratio)
        if self.assignment == "paper":
            if (self.k, self.ratio) not in PAPER_MAPS:
                raise InputError(
                    f"The paper prints no map for {self.k} packets and ratio {self.ratio}.",
                    [Action("Use our map", {"assignment": "best"})],
                )
            table = PAPER_MAPS[self.k, self.ratio]
        return Code("multiple", self.k, self.step, table, rotate=False)

    def suggest(self) -> dict[str, Any]:
        values: dict[str, Any] = {"sum_rate": self.ample_bits(self.k)}
        if not self.single or (self.plant == "delayless" and self.snr == paper.SNR):
            return values
        return values | {"step": good_step(super().design(), self.code(), self.needed)}

    def coded(self) -> CodedLoop | None:
        """The shared problem's loop, designed for steps in which just the packets that must suffice arrive."""
        check_needed(self.k, self.needed)
        return coded_loop(self.problem(), "multiple", self.sum_rate, self.k, 0.0, ratio=self.ratio, needed=self.needed)

    def design(self) -> Design:
        try:
            return super().design()
        except InputError as error:
            if not any("snr" in action.changes for action in error.actions):
                raise
            # The nearest SNR is close to the floor, where the signal is faint and needs a finer step.
            action = error.actions[0]
            step = good_step(self.model_copy(update=action.changes).design(), self.code(), self.needed)
            both = Action(f"{action.label} and step {step:g}", {**action.changes, "step": step})
            raise InputError(str(error), [both]) from None

    def unused(self) -> set[str]:
        with suppress(InputError):
            if not self.single and (loop := self.coded()) and len(loop.codes) == 1:
                return super().unused() | {"combination"}
        return super().unused()

    def spans(self) -> dict[str, tuple[float, float]]:
        spread, reach, sent = 10.0, self.ratio**2 // 2, 1
        with suppress(InputError):
            if self.single:
                spread = math.sqrt(self.model().snr_floor + self.snr)
            elif loop := self.coded():
                sent = len(loop.codes)
        own = {"step": (spread / 300, spread), "value": (-reach, reach), "combination": (1, max(sent, 2))}
        own["sum_rate"] = self.budget_span()
        return {**super().spans(), **own, "correlation": (lowest_correlation(self.k), 0)}
