"""With one plant, one bit budget and the same losses, which scheme wins?"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from engine.channels import GilbertElliott, PacketErasure
from engine.compare import grid
from engine.compare.single_loop.arena import Arena, Effort, Link, arena_for, mean_loss
from engine.compare.single_loop.average_rate import AverageRate
from engine.compare.single_loop.fixed_rate import demands
from engine.compare.single_loop.race import NAMES, Race, any_stable, race
from engine.errors import Action, InputError
from engine.numerics.rounding import rounded
from engine.studies.channel_choice import CHANNELS, ChannelChoice
from engine.studies.delayless.choice import PAPER_PLANT, DelaylessChoice
from engine.studies.delayless.comparison import percent
from engine.studies.settings import setting
from engine.studies.start.setup import Setup
from engine.studies.verdict import Verdict
from engine.work import spread

MOST_BITS, MOST_PACKETS = 120, 5
_IN_A_SENTENCE = {"uncoded": "an uncoded link", "block": "a block code", "anytime": "an anytime code"}


class CompareSettings(ChannelChoice, DelaylessChoice):
    formulation: str = setting("single_loop", "Loop", options={"single_loop": "The paper's single loop"})
    channel: str = setting("packet", "Channel", options=CHANNELS)
    loss: float = setting(
        0.05, "Packet loss p", 0, 0.99, step=0.005, when=[{"channel": ["erasure", "packet"]}],
        help="Each packet is lost independently with this probability.",
    )  # fmt: skip
    bits: int = setting(
        12, "Bits per step", 2, MOST_BITS, step=1, span=(2, 48), per_plant=True,
        help="The budget of every scheme, summed over a step's packets.",
    )  # fmt: skip
    # Not the shared `packets`, which follows the user from pages where it can be far larger.
    packet_count: int = setting(3, "Packets per step", 2, MOST_PACKETS, step=1)
    runs: int = setting(41, "Runs per scheme", 9, 101, step=1)
    steps: int = setting(2000, "Steps per run", 40, 10_000, step=20)
    cells: int = setting(8, "Map cells per side", 2, 16, step=1)

    def unused(self) -> set[str]:
        return {"packets", "snr", "samples", "formulation"}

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
                "The race needs packets that arrive intact or not at all, but this channel corrupts bits without "
                "saying which. A checksum would turn that into packet loss.",
                [independent, Action("Use bursts", {"channel": "bursts"})],
            )
        return link

    def suggest(self) -> dict[str, Any]:
        # Every packet alone can hold the plant, so that all six schemes start.
        size = max(math.ceil(self.model().least_rate + 1.5), 3)
        with suppress(InputError):
            needs = demands(arena_for(self.model(), self.noise_law == "normal")).values()
            size = max(size, min(need.least_k for need in needs) + 1)
        return {"bits": min(size * self.packet_count, MOST_BITS)}


@dataclass(frozen=True)
class CompareResult:
    here: Race  # On the chosen link and budget.
    curve: list[Race]  # At the chosen budget, by rising loss.
    cells: list[Race]  # The map so far.
    budgets: list[int]  # The map's rows.
    losses: tuple[float, float]  # The range that its columns divide.
    ceiling: float
    perfect_link: float
    effort: Effort
    total: int  # The cells of the whole map.
    verdict: Verdict


def link_settings(link: Link) -> dict[str, Any]:
    """The channel settings that give this link, or for a recording its fitted model."""
    if isinstance(link, GilbertElliott):
        moves = {name: max(rounded(getattr(link, name), 4), 1e-9) for name in ("good_to_bad", "bad_to_good")}
        return {"channel": "bursts", **moves, "loss_good": rounded(link.loss_good), "loss_bad": rounded(link.loss_bad)}
    return {"channel": "packet", "loss": round(link.loss, 4)}


def opening(settings: CompareSettings, result: Race, scheme: str) -> Action:
    """Opens the scheme's own page on this plant and link, as it was tuned."""
    entry, active = result.scores[scheme].entry, settings.active()
    same = {name: value for name, value in active.items() if name in Setup.specs()}
    same |= {"channel": "packet"} if settings.channel == "erasure" else {}
    if isinstance(entry, AverageRate):
        code = entry.loop.code
        same |= {"disturbance": settings.disturbance, "control_weight": settings.control_weight, "filters": "aware"}
        same |= {"formulation": "single_loop"}
        same |= {"k": code.k, "sum_rate": round(entry.sum_rate, 4)} | ({"ratio": code.ratio} if code.ratio > 1 else {})
        return Action("Open its page", same, "/delayless/loss")
    same |= {"packets": settings.packet_count, "filter": entry.filter, "knows_input": True}
    # The other two have no page of their own. That one draws an uncoded link beside a coded one.
    words = {
        "anytime": "Open its page",
        "uncoded": "See it run",
        "block": "Try as anytime code",
    }
    return Action(words[scheme], same | {"n": max(result.bits, entry.k + 1), "k": entry.k}, "/anytime/loop")


def _remedies(settings: CompareSettings, effort: Effort) -> list[Action]:
    """The first change of each sort after which theory calls some scheme stable."""
    link, bits, packets = settings.link(), settings.bits, settings.packet_count
    larger = dict.fromkeys(min(math.ceil(bits * factor / packets) * packets, MOST_BITS) for factor in (1.5, 2, 4, 16))
    more = {
        count: min(max(-(-bits // packets), 2) * count, MOST_BITS) for count in range(packets + 1, MOST_PACKETS + 1)
    }
    top = min(mean_loss(link), grid.ceiling(settings.arena(), grid.kind_of(link)))
    fewer = [math.floor(1000 * share * top) / 1000 for share in (0.8, 0.5, 0.2)]
    sorts = [
        [Action(f"Use {size} bits", {"bits": size}) for size in larger],
        [Action(f"Use {n} packets and {size} bits", {"packet_count": n, "bits": size}) for n, size in more.items()],
        [Action(f"Use {percent(p)} loss", link_settings(grid.at_loss(grid.kind_of(link), p))) for p in fewer],
        [
            Action(f"Use {size} bits and {percent(p)} independent loss", {"bits": size, "channel": "packet", "loss": p})
            for p in dict.fromkeys([fewer[-1], 0])
            for size in larger
        ],
    ]

    def works(action: Action) -> bool:
        with suppress(InputError):
            other = settings.model_copy(update=action.changes)
            return any_stable(other.arena(), other.link(), other.bits, effort)
        return False

    found = [action for sort in sorts[:3] if (action := next(filter(works, sort), None))]
    return found or [next(filter(works, sorts[3]), PAPER_PLANT)]


def _listed(schemes: list[str]) -> str:
    names = [_IN_A_SENTENCE.get(scheme, NAMES[scheme].lower()) for scheme in schemes]
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _verdict(settings: CompareSettings, here: Race, ceiling: float, effort: Effort) -> Verdict:
    where = f"{percent(here.loss)} loss"
    if (winner := here.winner) is None:
        actions = _remedies(settings, effort)
        if here.link.loss >= ceiling and settings.channel in ("erasure", "packet"):
            text = f"Beyond {percent(ceiling)}, all {settings.packet_count} packets go missing too often for any code."
            return Verdict("no", "calculated", f"No scheme can hold this plant at {where}.", text, actions)
        text = f"On {here.bits} bits per step, none has both a proof of stability and runs that stay finite."
        headline = f"No scheme has a guarantee at {where}."
        return Verdict("maybe", "undecided", headline, text + settings.channel_note, actions)
    best = here.scores[winner]
    text = f"The median {settings.cost_name} is {best.cost}, on {best.bits:.3g} bits."
    if rivals := [name for name in here.ranking[1:] if name not in here.close]:
        extra = here.scores[rivals[0]].against(best).value - 1
        lead = f"{extra:.0%} more" if extra < 2 else f"{extra + 1:,.0f} times as much"
        text += f" With {_listed(rivals[:1])} the same run typically costs {lead}."
    elif not here.close:
        text += " No other scheme has a guarantee."
    if winner != "anytime":
        text += " Acknowledgements are needed."
    if isinstance(best.entry, AverageRate) and settings.noise_law == "normal":
        text += " Its own page leaves the noise uncut, so costs are higher there."
    text, onward = text + settings.channel_note, [opening(settings, here, winner)]
    if here.close:
        text = f"There is no clear lead over {_listed(here.close)}. {text}"
        return Verdict("maybe", "estimated", f"{NAMES[winner]}, but too close to call.", text, onward)
    return Verdict("yes", "estimated", f"Use {_listed([winner])} at {where}.", text, onward)


def _races(settings: CompareSettings, effort: Effort, columns: int, budgets: list[int]) -> Iterator[CompareResult]:
    link = settings.link()
    arena, kind = settings.arena(), grid.kind_of(link)
    here, ceiling, losses = (
        race(arena, link, settings.bits, effort),
        grid.ceiling(arena, kind),
        grid.loss_range(arena, kind),
    )
    verdict = _verdict(settings, here, ceiling, effort)
    # The chosen budget comes first, since its row is also the curve.
    rows = sorted(budgets, key=lambda bits: abs(bits - settings.bits))
    todo = [(other, bits) for bits in rows for other in grid.links(arena, kind, columns)]
    cells: list[Race] = []
    for cell in spread(lambda item: race(arena, *item, effort), todo, 1 if len(rows) == 1 else None):
        cells = [*cells, cell]
        curve = sorted([here, *cells[:columns]], key=lambda other: other.loss)
        yield CompareResult(
            here, curve, cells, budgets, losses, ceiling, arena.perfect_link, effort, len(todo), verdict
        )


def run(settings: CompareSettings) -> Iterator[CompareResult]:
    """The chosen setting, then cost against loss, then the rest of the map. The last snapshot is the result."""
    effort = Effort(settings.runs, settings.steps, max(settings.runs // 4, 3), rates=8, codes=4, seed=settings.seed)
    budgets = grid.budgets(settings.bits, settings.packet_count, settings.cells, MOST_BITS)
    yield from _races(settings, effort, settings.cells, budgets)


def preview(settings: CompareSettings) -> CompareResult:
    """The curve alone, from a sample small enough to follow a slider."""
    size = max(settings.whole_plant().order, settings.bits // 10)  # Both slow each race down.
    effort = Effort(9, min(settings.steps, 320), 3, rates=3, codes=1, seed=settings.seed)
    *_, result = _races(settings, effort, min(settings.cells, 6 if size < 4 else 4 if size < 6 else 2), [settings.bits])
    return result
