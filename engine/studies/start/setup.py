"""Which plant, and which channel?"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

from engine.channels import Channel, ErasureChannel
from engine.checks import Bools
from engine.errors import Action, InputError
from engine.numerics.structure import (
    Poles,
    lasting,
    least_bits,
    require_detectable,
    require_stabilisable,
    uncontrollable_poles,
    unobservable_poles,
)
from engine.plant import Plant
from engine.studies.channel_choice import ChannelChoice
from engine.studies.plant_choice import PlantChoice
from engine.studies.verdict import Verdict
from engine.work import generator

PREVIEW_STEPS, PREVIEW_BITS = 80, 16


class Setup(ChannelChoice, PlantChoice):
    """The choice that follows the user from page to page."""


@dataclass(frozen=True)
class SetupResult:
    plant: Plant
    channel: Channel
    unmoved: Poles  # Uncontrollable poles.
    unseen: Poles  # Unobservable poles.
    bits: float
    hit: Bools  # A sample of the bits that the channel erases or flips.
    verdict: Verdict


def plant_remedies(settings: PlantChoice, check: Callable[[Plant], object]) -> list[Action]:
    """The nearest change of input, output or sample time after which ``check`` raises no InputError."""
    choices, times = settings.choices(), [settings.sample_time]
    if settings.sampled:
        factors = (2, 0.5, 4, 0.25, 10, 0.1, 30, 0.03, 100, 0.01, 1000, 0.001)
        times += [float(f"{settings.sample_time * factor:.3g}") for factor in factors]
    outputs = dict.fromkeys([settings.output, *list(choices["output"])[:4], 0])
    for time, output, used in product(times, outputs, dict.fromkeys([settings.input, 0])):
        tried: dict[str, Any] = {"sample_time": time, "output": output, "input": used}
        changes = {name: value for name, value in tried.items() if value != getattr(settings, name)}
        with suppress(InputError):
            if changes:
                check(settings.checked({**dict(settings), **changes}).chosen_plant())
                words = {
                    "sample_time": f"sample every {time:g} s",
                    "output": f"measure {choices['output'].get(output, 'sum of all outputs').lower()}",
                    "input": "use all inputs",
                }
                label = " and ".join(words[name] for name in changes).capitalize()
                if "sample_time" in changes:  # In effect a new plant, so naming it brings a code that suits it.
                    changes = {name: getattr(settings, name) for name in PlantChoice.specs()} | changes
                return [Action(label, changes)]
    return [Action("Use an example plant instead", {"plant": "anytime_2"})]


def _check_structure(plant: Plant) -> None:
    require_detectable(plant)
    require_stabilisable(plant)


def _verdict(settings: Setup, plant: Plant, channel: Channel, bits: float) -> Verdict:
    try:
        _check_structure(plant)
    except InputError as error:
        remedies = plant_remedies(settings, _check_structure)
        return Verdict("no", "calculated", "No link can stabilise this.", str(error), remedies)
    onward = [Action("Find a code", {}, "/anytime/tradeoff"), Action("Run the loop", {}, "/anytime/loop")]
    if not lasting(plant.poles).size:
        text = "Every pole lies inside the unit circle, so the plant needs no bits at all."
        return Verdict("yes", "calculated", "Stable without control.", text, onward)
    if channel.capacity <= 0:
        return Verdict("no", "calculated", "This channel carries nothing.", "Its capacity is zero; make it better.")
    if bits == 0:
        text = "Its poles on the unit circle make it drift, and any positive bit rate can hold it."
    else:
        rate = f" ({bits / settings.sample_time:.3g} bit/s)" if settings.sampled else ""
        text = (
            f"It needs more than {bits:.3g} {'bit' if bits < 1.005 else 'bits'} per step{rate}, so more than "
            f"{bits / channel.capacity:.3g} uses of this channel. Reliability costs more on top."
        )
    return Verdict("yes", "calculated", "Stabilisable and detectable.", text, onward)


def run(settings: Setup) -> SetupResult:
    """Examine the chosen plant and channel."""
    plant, channel = settings.chosen_plant(), settings.chosen_channel()
    bits, sample = least_bits(plant.poles), (generator(0), 1, PREVIEW_STEPS, PREVIEW_BITS)
    hit = channel.erasures(*sample)[0] if isinstance(channel, ErasureChannel) else channel.ratios(*sample)[0] < 0
    verdict = _verdict(settings, plant, channel, bits)
    return SetupResult(plant, channel, uncontrollable_poles(plant), unobservable_poles(plant), bits, hit, verdict)
