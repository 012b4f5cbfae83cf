"""The exact comparison of the four code families on one link, and the settings of the loss page."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from typing import Any, cast

from engine.channels import GilbertElliott
from engine.delayless.codes import FAMILIES, Family, make_code
from engine.delayless.jump import Analysis, LossCurve, analyse, loss_ceiling
from engine.delayless.loop import Feedback, Loop, Policy
from engine.delayless.losses import with_mean_loss
from engine.delayless.lqg import lqg
from engine.delayless.rates import MAX_PACKET_BITS, predicted_rates
from engine.errors import Action, InputError
from engine.studies.channel_choice import CHANNELS, ChannelChoice
from engine.studies.delayless import contenders
from engine.studies.delayless.choice import DelaylessChoice, packets_setting, ratio_setting, snr_setting, way_out
from engine.studies.delayless.contenders import NAMES, Refusal
from engine.studies.settings import setting
from engine.studies.verdict import Verdict

MOST_BITS = 120
POLICIES = {
    "predict": "Act on the prediction",
    "zero_control": "Apply no control",
    "hold_signal": "Hold the value",
    "hold_control": "Hold the control",
}
FEEDBACKS = {
    "acknowledged": "Yes (needed)",
    "unaware": "No, same filters",
    "observer": "No, with observer",
}
_ASSUMES = {
    "acknowledged": "The encoder needs an acknowledgement of every packet.",
    "unaware": "Without acknowledgements, the encoder drifts from the decoder.",
    "observer": "The observer needs no acknowledgements, but more bits.",
}
_FIXED = [{"filters": ["fixed"]}]
_ceiling = lru_cache(maxsize=64)(loss_ceiling)


class LossSettings(ChannelChoice, DelaylessChoice):
    channel: str = setting("packet", "Channel", options=CHANNELS)
    loss: float = setting(
        0.1, "Packet loss p", 0, 0.99, step=0.005, when=[{"channel": ["erasure", "packet"]}],
        help="Each of a sample's k packets is lost independently with this probability.",
    )  # fmt: skip
    k: int = packets_setting()
    ratio: int = ratio_setting()
    sum_rate: float = setting(
        8.0, "Bits per sample", 1, MOST_BITS, step=0.1, per_plant=True,
        help="Summed over the k packets. It is also the budget of “Design for me”.",
    )  # fmt: skip
    filters: str = setting("fixed", "Filters", options={"fixed": "Fixed, as in the paper", "aware": "Loss-aware"})
    snr: float = snr_setting("Design SNR γ", when=_FIXED)
    policy: str = setting("predict", "On total loss", options=POLICIES, when=_FIXED)
    feedback: str = setting("acknowledged", "Acknowledged", options=FEEDBACKS, when=_FIXED)

    def link(self) -> float | GilbertElliott:
        """The independent loss probability of a packet, or the burst channel."""
        if self.channel == "bursts":
            return GilbertElliott(self.good_to_bad, self.bad_to_good, self.loss_good, self.loss_bad)
        if self.channel == "trace":
            fit = self.recorded(self.k)
            return GilbertElliott(fit.good_to_bad, fit.bad_to_good, fit.loss_good, fit.loss_bad)
        if self.channel in ("erasure", "packet"):
            return self.loss
        raise InputError(
            "Delayless codes need packets that arrive intact or not at all, but this channel corrupts bits "
            "without saying which. A checksum would turn that into packet loss.",
            [Action("Use packet erasures", {"channel": "packet"}), Action("Use bursts", {"channel": "bursts"})],
        )

    def like(self) -> float | GilbertElliott:
        """The link without its mean loss, which the curves vary. They are cached by it."""
        link = self.link()
        return replace(link, good_to_bad=1.0) if isinstance(link, GilbertElliott) else 0.0

    @property
    def bursty(self) -> bool:
        """Whether the link is a burst channel, given or fitted to a trace."""
        return self.channel in ("bursts", "trace")

    @property
    def mean_loss(self) -> float:
        """The long-run share of packets that are lost."""
        return link.loss if isinstance(link := self.link(), GilbertElliott) else link

    def probe(self, family: Family) -> Loop:
        """A loop with the fixed filters that is stable exactly when this family's is."""
        choices = cast(Policy, self.policy), cast(Feedback, self.feedback)
        return contenders.probe(self.design(), 1 if family == "single" else self.k, *choices)

    def loop(self, family: Family) -> Loop | Refusal:
        """One family's loop at the chosen sum rate."""
        if self.filters == "fixed":
            ratio = self.ratio if family == "multiple" else 1
            return contenders.fixed_loop(self.probe(family), family, ratio, self.sum_rate)
        shape = make_code(family, self.k, 1.0, self.ratio)
        return contenders.aware_loop(self.loop_model(), shape, self.sum_rate, self.link())

    def suggest(self) -> dict[str, Any]:
        # Repetition needs the plant's least rate in every packet, and multiple descriptions about two bits.
        return {"sum_rate": round(self.k * max(self.model().least_rate + 2 / 3, 2.5), 1)}

    def spans(self) -> dict[str, tuple[float, float]]:
        least = 2.0
        with suppress(InputError):
            least = self.model().least_rate
        return {**super().spans(), "sum_rate": (max(math.floor(least), 1), min(math.ceil(5 * least) + 14, MOST_BITS))}


@dataclass(frozen=True)
class Contender:
    """One family's loop: on the chosen link, and against the mean loss."""

    loop: Loop
    exact: Analysis
    sum_rate: float  # On the chosen link, where losses raise the signal's power. NaN if unstable.
    critical: float
    variances: LossCurve
    radii: LossCurve


@dataclass(frozen=True)
class LossResult:
    contenders: dict[Family, Contender]
    refused: dict[Family, Refusal]
    best: Family | None
    ceiling: float
    reach: float  # The largest loss on the curves of the radius.
    least_variance: float
    verdict: Verdict


def percent(share: float) -> str:
    """A probability for a sentence or a table."""
    return f"{100 * share:.3g}%"


def _contender(settings: LossSettings, loop: Loop, reach: float) -> Contender:
    like, exact = settings.like(), analyse(loop, settings.link())
    stand_in = settings.probe(loop.code.family) if settings.filters == "fixed" else loop
    limit = contenders.critical(stand_in, like)
    rate = math.nan
    if exact.stable:
        with suppress(InputError):  # At the very edge of stability, the signal outgrows any codebook.
            rate = predicted_rates(loop.code, exact.signal_variance).sum_rate
    curves = contenders.variance_curve(loop, like, limit), contenders.radius_curve(stand_in, like, reach)
    return Contender(loop, exact, rate, limit, *curves)


def _holds(settings: LossSettings, action: Action) -> bool:
    with suppress(InputError):
        other = settings.checked({**dict(settings), **action.changes})
        loops = (other.loop(family) for family in ("independent", "multiple", "single", "repetition"))
        return any(isinstance(loop, Loop) and analyse(loop, other.link()).stable for loop in loops)
    return False


def _ideas(settings: LossSettings, refused: dict[Family, Refusal], limit: float) -> Iterator[Action]:
    """Changes that may restore stability, the most telling first."""
    if settings.filters == "fixed" and settings.feedback != "acknowledged":
        yield Action("Use acknowledgements", {"feedback": "acknowledged"})
    if settings.filters == "fixed" and settings.policy != "predict":
        yield Action("Predict on total loss", {"policy": "predict"})
    yield from (refused[family].actions[0] for family in reversed(refused) if refused[family].actions)
    for k in range(settings.k + 1, 6):
        if settings.mean_loss < _ceiling(settings.model(), k, settings.like()):
            rate = round(settings.sum_rate * k / settings.k, 1)
            yield Action(f"Use {k} packets and {rate:g} bits", {"k": k, "sum_rate": rate})
            break
    for share in (0.8, 0.4):
        loss = math.floor(1000 * share * min(limit, settings.mean_loss)) / 1000
        yield Action(f"Use {percent(loss)} loss", contenders.link_settings(with_mean_loss(settings.link(), loss)))


def _remedies(settings: LossSettings, refused: dict[Family, Refusal], limit: float) -> list[Action]:
    seen: set[frozenset[str]] = set()

    def useful(action: Action) -> bool:
        if (kind := frozenset(action.changes)) in seen or not _holds(settings, action):
            return False
        seen.add(kind)
        return True

    return list(islice(filter(useful, _ideas(settings, refused, limit)), 2))


def _verdict(
    settings: LossSettings, found: dict[Family, Contender], refused: dict[Family, Refusal], ceiling: float
) -> tuple[Family | None, Verdict]:
    where = f"{percent(settings.mean_loss)} {'bursty' if settings.bursty else 'independent'} packet loss"
    assumes = _ASSUMES[settings.feedback if settings.filters == "fixed" else "acknowledged"]
    if stable := [family for family in found if found[family].exact.stable]:
        family = min(stable, key=lambda family: found[family].exact.output_variance)
        best = found[family]
        end = f"diverges at {percent(best.critical)}" if best.critical < 1 else "stays finite while anything arrives"
        spent = f" on {best.sum_rate:.3g} bits at this loss" if math.isfinite(best.sum_rate) else ""
        text = f"The {settings.cost_name} is {best.exact.output_variance:.3g}{spent}, and {end}. {assumes}"
        return family, Verdict("yes", "calculated", f"Best at {where}: {NAMES[family].lower()}.", text)
    limit = max((entry.critical for entry in found.values()), default=ceiling)
    headline = f"None of these codes is stable at {where}."
    if settings.mean_loss >= ceiling:
        text = f"With {settings.k} packets, no rate or fixed filter holds this plant beyond {percent(ceiling)}."
    elif any(entry.loop.code.k > 1 for entry in found.values()):
        text = f"These loops diverge at {percent(limit)}, short of the ceiling of {percent(ceiling)}. {assumes}"
    elif settings.sum_rate > MAX_PACKET_BITS * settings.k:
        headline = f"{settings.sum_rate:g} bits per sample are more than {settings.k} packets hold."
        text = f"These codes put at most {MAX_PACKET_BITS} bits in a packet."
    else:
        headline = f"No code with {settings.k} packets fits {settings.sum_rate:g} bits per sample."
        text = f"One packet alone does not hold the plant at {where} either. {assumes}"
    return None, Verdict("no", "calculated", headline, text, _remedies(settings, refused, limit))


def compare(settings: LossSettings) -> LossResult:
    """The exact variance and radius of every family at the same sum rate."""
    with way_out():
        plant = settings.loop_model()
        ceiling = _ceiling(plant, settings.k, settings.like())
        reach = min(math.ceil(23 * ceiling) / 20, 1.0)
        loops = {family: settings.loop(family) for family in FAMILIES}
        refused = {family: loop for family, loop in loops.items() if isinstance(loop, Refusal)}
        found = {family: _contender(settings, loop, reach) for family, loop in loops.items() if isinstance(loop, Loop)}
    best, verdict = _verdict(settings, found, refused, ceiling)
    return LossResult(found, refused, best, ceiling, reach, lqg(plant).variance, verdict)
