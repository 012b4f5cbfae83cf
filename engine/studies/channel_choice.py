"""The settings that choose a channel."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

from engine.channels import (
    BinaryGaussian,
    BinarySymmetric,
    BitErasure,
    Channel,
    GilbertElliott,
    PacketErasure,
)
from engine.errors import Action, InputError
from engine.numerics.rounding import round_up
from engine.readers.logs.record import LossTrace
from engine.readers.traces import parse_trace
from engine.recorded import Recorded, fit_trace
from engine.studies.settings import Condition, setting
from engine.studies.waiting import Waiting

CHANNELS = {
    "erasure": "Bit erasures",
    "packet": "Packet erasures",
    "bursts": "Bursts (Gilbert-Elliott)",
    "trace": "Recorded losses",
    "bsc": "Bit flips (BSC)",
    "awgn": "Gaussian noise (AWGN)",
}
Study = TypeVar("Study", bound=Callable[[Any], Any])
_BURSTS = [{"channel": ["bursts"]}]


@lru_cache(maxsize=8)
def _parsed(text: str) -> LossTrace:
    if not text.strip():
        raise InputError("There is no loss trace yet. Paste one into its box, or open a file.")
    return parse_trace(text)


@lru_cache(maxsize=8)
def _recorded(text: str, packets: int, deadline: float) -> Recorded:
    trace = _parsed(text)
    lost = trace.missed(deadline) if deadline else trace.lost
    if lost.all() and trace.delays is not None:
        quickest, usual = 1000 * np.nanpercentile(trace.delays, [0, 90])
        raise InputError(
            f"No packet meets the deadline of {1000 * deadline:g} ms: the quickest takes {quickest:.3g} ms.",
            [Action(f"Wait {round_up(usual):g} ms", {"deadline": round_up(usual)})],
        )
    return fit_trace(lost, packets)


def deadline_setting(when: Sequence[Condition]) -> Any:
    """The link's deadline, shown under these conditions."""
    return setting(
        0.0, "Deadline (ms)", 0, 1e7, when=when,
        help="Every packet is held until this long after its sample, and later ones count as lost. 0: no deadline.",
    )  # fmt: skip


class ChannelChoice(Waiting):
    """A kind of channel and its quality."""

    channel: str = setting("erasure", "Channel", options=CHANNELS)
    loss: float = setting(0.3, "Erasure probability ε", 0, 0.99, step=0.01, when=[{"channel": ["erasure", "packet"]}])
    packets: int = setting(
        8, "Packets per step", 1, 128, step=1, span=(1, 32), when=[{"channel": ["packet", "bursts", "trace"]}],
        help="A step's n bits are split into this many packets, each lost whole.",
    )  # fmt: skip
    good_to_bad: float = setting(0.05, "Chance that a burst starts", 1e-9, 1, step=0.001, span=(0.001, 1), when=_BURSTS)
    bad_to_good: float = setting(0.5, "Chance that a burst ends", 1e-9, 1, step=0.001, span=(0.001, 1), when=_BURSTS)
    loss_good: float = setting(0.02, "Loss between bursts", 0, 1, step=0.01, when=_BURSTS)
    loss_bad: float = setting(0.4, "Loss in a burst", 0, 1, step=0.01, when=_BURSTS)
    trace: str = setting(
        "",
        "Loss trace",
        lines=2,
        data="trace",
        when=[{"channel": ["trace"]}],
        help="A 0 or 1 (lost) per packet, the sequence numbers that arrived, or a log such as ping's.",
    )
    deadline: float = deadline_setting([{"channel": ["trace"]}])
    flip: float = setting(0.01, "Flip probability ε", 0, 0.5, step=0.001, span=(0, 0.25), when=[{"channel": ["bsc"]}])
    snr_db: float = setting(3.0, "Es/N₀ (dB)", -15, 15, step=0.1, when=[{"channel": ["awgn"]}])

    @property
    def wait(self) -> float:
        return self.deadline / 1000 if self.channel == "trace" else 0.0

    def log(self) -> LossTrace:
        """The trace as it was recorded."""
        return _parsed(self.trace)

    def recorded(self, packets: int) -> Recorded:
        """The trace and its burst model, at this many packets per step."""
        return _recorded(self.trace, packets, self.wait)

    def chosen_channel(self) -> Channel:
        """The channel that these settings describe."""
        match self.channel:
            case "erasure":
                return BitErasure(self.loss)
            case "packet":
                return PacketErasure(self.loss, self.packets)
            case "bursts":
                return GilbertElliott(self.good_to_bad, self.bad_to_good, self.loss_good, self.loss_bad, self.packets)
            case "trace":
                return self.recorded(self.packets)
            case "bsc":
                return BinarySymmetric(self.flip)
        return BinaryGaussian(self.snr_db)

    def _lateness_note(self) -> str:
        trace = self.log()
        if self.deadline:
            late = trace.missed(self.wait).mean() - trace.lost.mean()
            count = f"The {late:.1%} of packets that take over {self.deadline:g} ms count as lost."
            return f"{count if trace.delays is not None else 'The log has no times, so none is late.'} {self.wait_note}"
        if trace.delays is None or not np.nanmax(trace.delays):
            return ""
        usual, longest = 1000 * np.nanpercentile(trace.delays, [50, 100])
        return (
            f"This assumes no delay, but your packets take {usual:.3g} ms as a rule and up to {longest:.3g} ms. "
            "Set a deadline to count that, or see “Late packets”."
        )

    @property
    def delay_note(self) -> str:
        """What every verdict about this link must add, if its packets take time."""
        return f" {self._lateness_note()}".rstrip() if self.channel == "trace" else ""

    @property
    def channel_note(self) -> str:
        """What a verdict that rests on this channel's model must add."""
        if self.channel != "trace":
            return ""
        return " ".join(["", "The theory is that of the burst model fitted to your trace.", *self.log().notes])


def noting_delay(study: Study) -> Study:
    """For a study of a link: every verdict that it returns or yields gains the link's ``delay_note``."""

    def noted(result: Any, settings: ChannelChoice) -> Any:
        if (note := settings.delay_note) in result.verdict.text:  # Empty, or added by a study that this one calls.
            return result
        return replace(result, verdict=replace(result.verdict, text=result.verdict.text + note))

    @wraps(study)
    def run(settings: ChannelChoice) -> Any:
        result = study(settings)
        if isinstance(result, Iterator):
            return (noted(snapshot, settings) for snapshot in result)
        return noted(result, settings)

    return cast(Study, run)
