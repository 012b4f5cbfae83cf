"""Which rates and exponents stabilise this plant, and does this channel offer them?"""

from dataclasses import dataclass, replace

import numpy as np

from engine.anytime.bounds import exponents
from engine.anytime.bounds.demands import METHODS, Requirements
from engine.anytime.bounds.exponents import DENSE, bhattacharyya
from engine.anytime.bounds.margins import QUALITY, Guarantee
from engine.channels import BinarySymmetric, Channel
from engine.checks import Floats
from engine.errors import Action, InputError
from engine.numerics.structure import lasting, require_stabilisable
from engine.studies.anytime.choice import MOST_USES, AnytimeChoice, k_setting
from engine.studies.remedies import plant_remedies
from engine.studies.settings import setting
from engine.studies.verdict import Verdict


class TradeoffSettings(AnytimeChoice):
    k: int = k_setting()
    target: float = setting(
        0.0, "Target exponent nβ", 0, 100, step=0.1, span=(0, 15),
        help="Ask for at least this much, even if the plant needs less.",
    )  # fmt: skip
    moment: float = setting(2.0, "Bounded moment q", 0.5, 10, step=0.5, help="2 keeps the mean square bounded.")
    every: int = setting(
        1, "Code every ℓ-th step", 1, 16, step=1, help="One message per ℓ steps; all figures stay per step."
    )
    bound: str = setting(
        "best", "Guarantee by", when=[{"channel": ["erasure", "bsc", "awgn"]}],
        options={"best": "The best bound", "paper": "The paper's theorems"},
    )  # fmt: skip


@dataclass(frozen=True)
class TradeoffResult:
    channel: Channel
    bits: Floats  # The values of k along the curves.
    curves: dict[str, Floats]  # n*beta by bound, for the bounds that hold on this channel.
    demands: dict[str, Requirements]
    demand: Requirements  # That of the chosen filter, raised to the target.
    overlap: tuple[Floats, Floats]  # k and n*beta along the top of the guaranteed region.
    usable: list[int]
    usable_exponents: Floats
    offered: float  # n*beta at the chosen k.
    capacity: float  # Bits per step.
    least_n: int | None  # This and the next are for the least k, which asks least of the channel.
    worst: float | None
    quality: str | None  # The setting that `worst` is a value of.
    verdict: Verdict


def _curves(channel: Channel, n: int, k: Floats, density: float) -> dict[str, Floats]:
    curves = {}
    if (zeta := bhattacharyya(channel)) is not None:
        curves["theorem_1"] = exponents.distance_bound(zeta, n, k)
        curves["theorem_2"] = exponents.distance_bound(zeta, n, k, density)
    if isinstance(channel, BinarySymmetric):
        curves["theorem_3"] = exponents.flip_bound(channel.flip, n, k)
    curves["random_coding"] = exponents.random_coding(channel, n, k)
    curves["converse"] = exponents.converse(channel, n, k)
    return curves


def k_range(values: list[int]) -> str:
    """A run of whole numbers in words."""
    return "none" if not values else f"{values[0]}" if len(values) == 1 else f"{values[0]} to {values[-1]}"


def _remedies(settings: TradeoffSettings, guarantee: Guarantee, channel: Channel) -> list[Action]:
    """Single changes after which the least k has a guarantee."""
    k, n = guarantee.demand.least_k, settings.n
    actions = []
    if (least := guarantee.least_n(channel, k)) and least <= MOST_USES:
        actions.append(Action(f"Use n = {least}", {"n": least, "k": k}))
    if (worst := guarantee.worst_quality(channel, n, k)) is not None:
        actions.append(Action(f"Improve the channel to {worst:g}", {QUALITY[type(channel)][0]: worst, "k": k}))
    others: list[tuple[str, dict[str, object]]] = [
        ("Use dense codes", {"density": DENSE}),
        ("Use the best bound", {"bound": "best"}),
        ("Use the ellipsoid filter", {"filter": "ellipsoid"}),
    ]
    if settings.channel in ("packet", "bursts"):
        others.append(("Use 32 packets and n = 64", {"packets": 32, "n": 64}))
    for label, changes in others:
        if any(getattr(settings, name) != value for name, value in changes.items()):
            other = settings.model_copy(update=changes)
            if usable := _guarantee(other, other.demand(other.moment, other.every)).usable(
                other.chosen_channel(), other.n
            ):
                actions.append(Action(label, {**changes, "k": usable[0]}))
    return actions


def _guarantee(settings: TradeoffSettings, needed: Requirements) -> Guarantee:
    theorems_only = settings.bound == "paper" and bhattacharyya(settings.chosen_channel()) is not None
    return Guarantee(replace(needed, exponent=max(needed.exponent, settings.target)), settings.density, theorems_only)


def _verdict(settings: TradeoffSettings, guarantee: Guarantee, usable: list[int], offered: float) -> Verdict:
    n, k, demand, channel = settings.n, settings.k, guarantee.demand, settings.chosen_channel()
    note = ""
    if bhattacharyya(channel) is None:
        note = " Bits fail together here, so Theorems III.1 to III.3 do not apply." + settings.channel_note
    if not lasting(settings.chosen_plant().poles).size:
        note += " The plant is stable without any link; the demands are those of tracking it."
    if k in usable:
        actions = []
        if k <= settings.most_bits and settings.every == 1:
            shared = {name: getattr(settings, name) for name in ("n", "k", "filter", "knows_input", "density")}
            actions = [Action("See it run", shared, "/anytime/loop")]
        offer = f"nβ = {offered:.3g}" if np.isfinite(offered) else "any exponent"
        text = (
            f"With k = {k} of n = {n} the channel offers {offer}, and {demand.exponent:.3g} is needed. "
            f"Usable k: {k_range(usable)}."
        )
        return Verdict("yes", "calculated", "A stabilising code is guaranteed.", text + note, actions)
    headline = f"No guarantee with k = {k}." if usable else "No guarantee for any k."
    if k >= n * channel.capacity:
        text = f"The rate is above capacity: k = {k}, but n = {n} uses carry {n * channel.capacity:.3g} bits."
    elif k < demand.least_k:
        text = f"The {settings.filter} filter needs more than {demand.bits:.3g} bits per step."
    elif bhattacharyya(channel) is None and settings.density != DENSE:
        text = "No bound here covers sparse codes on this channel."
    else:
        text = f"At k = {k} the channel offers nβ = {offered:.3g}, but more than {demand.exponent:.3g} is needed."
    if usable:
        nearest = min(max(k, usable[0]), usable[-1])
        text, actions = f"{text} Usable k: {k_range(usable)}.", [Action(f"Use k = {nearest}", {"k": nearest})]
    elif not (actions := _remedies(settings, guarantee, channel)):
        text += " It takes a better channel together with a larger n, faster sampling or a lower moment."
    return Verdict("maybe" if usable else "no", "undecided", headline, text + note, actions)


def run(settings: TradeoffSettings) -> TradeoffResult:
    """Lay the plant's demands over what the channel offers."""
    channel, n = settings.chosen_channel(), settings.n
    demands = {method: settings.demand(settings.moment, settings.every, method) for method in METHODS}
    try:
        require_stabilisable(settings.chosen_plant())
    except InputError as error:
        raise InputError(str(error), plant_remedies(settings, require_stabilisable)) from None
    guarantee = _guarantee(settings, demands[settings.filter])
    demand, capacity = guarantee.demand, n * channel.capacity
    bits = np.linspace(0, capacity, 81)
    usable = guarantee.usable(channel, n)
    offered = float(guarantee.exponent(channel, n, settings.k)[0])
    return TradeoffResult(
        channel=channel,
        bits=bits,
        curves=_curves(channel, n, bits, settings.density),
        demands=demands,
        demand=demand,
        overlap=guarantee.region(channel, n),
        usable=usable,
        usable_exponents=guarantee.exponent(channel, n, usable),
        offered=offered,
        capacity=capacity,
        least_n=guarantee.least_n(channel, demand.least_k),
        worst=guarantee.worst_quality(channel, n, demand.least_k),
        quality=QUALITY[type(channel)][0] if type(channel) in QUALITY else None,
        verdict=_verdict(settings, guarantee, usable, offered),
    )
