"""The settings that choose a channel."""

from functools import lru_cache

from engine.channels import (
    BinaryGaussian,
    BinarySymmetric,
    BitErasure,
    Channel,
    GilbertElliott,
    PacketErasure,
)
from engine.errors import InputError
from engine.readers.traces import parse_trace
from engine.recorded import Recorded, fit_trace
from engine.studies.settings import Settings, setting

CHANNELS = {
    "erasure": "Bit erasures",
    "packet": "Packet erasures",
    "bursts": "Bursts (Gilbert-Elliott)",
    "trace": "Recorded losses",
    "bsc": "Bit flips (BSC)",
    "awgn": "Gaussian noise (AWGN)",
}
_BURSTS = [{"channel": ["bursts"]}]


_parsed = lru_cache(maxsize=8)(parse_trace)


@lru_cache(maxsize=8)
def _recorded(text: str, packets: int) -> Recorded:
    if not text.strip():
        raise InputError("There is no loss trace yet. Paste one into its box, or open a file.")
    return fit_trace(_parsed(text).lost, packets)


class ChannelChoice(Settings):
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
    flip: float = setting(0.01, "Flip probability ε", 0, 0.5, step=0.001, span=(0, 0.25), when=[{"channel": ["bsc"]}])
    snr_db: float = setting(3.0, "Es/N₀ (dB)", -15, 15, step=0.1, when=[{"channel": ["awgn"]}])

    def recorded(self, packets: int) -> Recorded:
        """The trace and its burst model, at this many packets per step."""
        return _recorded(self.trace, packets)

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

    @property
    def channel_note(self) -> str:
        """What a verdict that rests on this channel's model must add."""
        if self.channel != "trace":
            return ""
        return " ".join(["", "The theory is that of the burst model fitted to your trace.", *_parsed(self.trace).notes])
