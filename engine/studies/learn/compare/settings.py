"""The settings of the comparison."""

import math
from contextlib import suppress
from typing import Any

from engine.anytime.bounds.exponents import DENSE
from engine.channels import GilbertElliott, PacketErasure
from engine.compare.schemes import NAMES, Link
from engine.compare.single_loop.arena import Arena, arena_for
from engine.compare.single_loop.fixed_rate import demands
from engine.compare.standings import CLOSE_TO_PERFECT, allowed, least_budget, tuned
from engine.errors import Action, InputError
from engine.numerics.rounding import rounded
from engine.recorded import modelled
from engine.studies.channel_choice import CHANNELS, ChannelChoice
from engine.studies.delayless.choice import SHARED, DelaylessChoice
from engine.studies.plant_choice import plant_setting
from engine.studies.settings import setting
from engine.studies.start.setup import Setup

MOST_BITS, MOST_RACED_BITS, MOST_PACKETS = 510, 120, 5
PLAIN_RUN = {"erase": "", "density": DENSE}  # The loop's page would otherwise keep what the user last set there.
_IN_A_SENTENCE = {"uncoded": "an uncoded link", "block": "a block code", "anytime": "an anytime code"}


class CompareSettings(ChannelChoice, DelaylessChoice):
    plant: str = plant_setting("inverted_pendulum")
    channel: str = setting("packet", "Channel", options=CHANNELS)
    loss: float = setting(
        0.05, "Packet loss p", 0, 0.99, step=0.005, when=[{"channel": ["erasure", "packet"]}],
        help="Each packet is lost independently with this probability.",
    )  # fmt: skip
    bits: int = setting(
        12, "Bits per step", 2, MOST_BITS, step=1, per_plant=True,
        help="The budget of every scheme, summed over a step's packets.",
    )  # fmt: skip
    # Not the shared `packets`, which follows the user from pages where it can be far larger.
    packet_count: int = setting(3, "Packets per step", 2, MOST_PACKETS, step=1)
    acknowledged: bool = setting(
        True, "The link has acknowledgements", when=SHARED,
        help="Whether the sensor learns, before its next step, which packets arrived.",
    )  # fmt: skip
    runs: int = setting(41, "Runs per scheme", 9, 101, step=1)
    steps: int = setting(2000, "Steps per run", 40, 10_000, step=20)
    cells: int = setting(8, "Map cells per side", 2, 16, step=1)

    def unused(self) -> set[str]:
        return super().unused() | {"packets", "snr", "samples"} | (set() if self.single else {"runs", "steps"})

    def spans(self) -> dict[str, tuple[float, float]]:
        most = 48
        with suppress(InputError):
            most = 48 if self.single else min(max(16 * len(self.problem().sensors), most), MOST_BITS)
        return {**super().spans(), "bits": (2, MOST_BITS if self.bits > most else most)}

    def setup_settings(self) -> dict[str, Any]:
        """The problem and the channel, for another page. There, packets are what this page means by erasures."""
        same = {name: value for name, value in self.active().items() if name in Setup.specs()}
        return same | {"channel": "packet"} if self.channel == "erasure" else same

    def arena(self) -> Arena:
        """The plant, cost and noise."""
        return arena_for(self.loop_model(), self.noise_law == "normal")

    def link(self) -> Link:
        """The chosen channel, carrying ``packet_count`` packets a step."""
        kind = "packet" if self.channel == "erasure" else self.channel
        independent = Action("Use packet erasures", {"channel": "packet"})
        try:
            link = self.model_copy(update={"channel": kind, "packets": self.packet_count}).chosen_channel()
        except InputError as error:
            raise InputError(str(error), error.actions or [independent]) from None
        if not isinstance(link, PacketErasure | GilbertElliott):
            raise InputError(
                "The comparison needs packets that arrive intact or not at all, but this channel corrupts bits without "
                "saying which. A checksum would turn that into packet loss.",
                [independent, Action("Use bursts", {"channel": "bursts"})],
            )
        return link

    def _telling_budget(self) -> int:
        """The least with which the best scheme is close to the best that ample bits give. There the others differ."""
        problem, link, schemes = self.shared_problem(), modelled(self.link()), allowed(self.acknowledged)
        ample = min(24 * len(problem.sensors) * link.packets, MOST_BITS)
        best = tuned(problem, "independent" if self.acknowledged else "anytime", link, ample)
        aim = max(CLOSE_TO_PERFECT, 1.04 * best.cost / problem.perfect_cost) if best else math.inf
        return (best and least_budget(problem, schemes, link, aim, ample)) or self.ample_bits(link.packets)

    def suggest(self) -> dict[str, Any]:
        if not self.single:
            return {"bits": min(self._telling_budget(), MOST_BITS)}
        # Every packet alone can hold the plant, so that all six schemes start.
        size = max(math.ceil(self.model().least_rate + 1.5), 3)
        with suppress(InputError):
            needs = demands(arena_for(self.model(), self.noise_law == "normal")).values()
            size = max(size, min(need.least_k for need in needs) + 1)
        return {"bits": min(size * self.packet_count, MOST_RACED_BITS)}


def link_settings(link: Link) -> dict[str, Any]:
    """The channel settings that give this link, or for a recording its fitted model."""
    if isinstance(link, GilbertElliott):
        moves = {name: max(rounded(getattr(link, name), 4), 1e-9) for name in ("good_to_bad", "bad_to_good")}
        return {"channel": "bursts", **moves, "loss_good": rounded(link.loss_good), "loss_bad": rounded(link.loss_bad)}
    return {"channel": "packet", "loss": round(link.loss, 4)}


def listed(schemes: list[str], last: str = "or") -> str:
    """Schemes as they stand in a sentence."""
    names = [_IN_A_SENTENCE.get(scheme, NAMES[scheme].lower()) for scheme in schemes]
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
