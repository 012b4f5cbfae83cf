"""The settings that the delayless pages share: a single loop, and the filters designed for it."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import islice, product
from typing import Any

from engine.delayless.conversion import single_loop
from engine.delayless.design import MAX_SNR, Design, design_filters
from engine.delayless.lqg import NoOptimalController, tracking
from engine.delayless.plant import GeneralizedPlant
from engine.errors import Action, InputError
from engine.numerics.rounding import rounded
from engine.studies.plant_choice import PlantChoice, plant_setting
from engine.studies.settings import seed_setting, setting

PAPER_PLANT = Action("Use the paper's plant", {"plant": "delayless"})
# Standard deviations in a noise's width. The normal law is not cut here: the theory is for Gaussian noise.
_WIDTHS = {"uniform": math.sqrt(12), "normal": 5.0}
_HEADROOM = 134 / 16  # (1 + SNR) / (1 + floor) in the paper's design.
_MOST_STATES_SEARCHED = 12  # Beyond this, trying other inputs and outputs would hold the page up for seconds.
_MODEL = (*PlantChoice.specs(), "control_weight")


def snr_setting(title: str, **more: Any) -> Any:
    """The SNR at which the filters are designed."""
    return setting(133.0, title, 1e-6, MAX_SNR, log=True, per_plant=True, **more)


def packets_setting() -> Any:
    """The number of packets that each sample becomes."""
    return setting(3, "Packets per sample, k", 2, 5, step=1)


def ratio_setting() -> Any:
    """The nesting ratio of multiple descriptions."""
    return setting(7, "Nesting ratio r", 3, 15, step=2, help="One description's step over the fine step. Odd.")


@contextmanager
def way_out() -> Iterator[None]:
    """Give a refusal that no setting can mend, such as a plant of too high an order, a plant that works."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error), error.actions or [PAPER_PLANT]) from None


@lru_cache(maxsize=64)
def _model(values: tuple[Any, ...]) -> GeneralizedPlant | InputError:
    """One object per model, because the engine's caches go by its identity. Refusals are slow, so they stay too."""
    try:
        return _build(DelaylessChoice.checked(dict(zip(_MODEL, values, strict=True))))
    except InputError as error:
        return type(error)(str(error), error.actions)


def _build(settings: "DelaylessChoice") -> GeneralizedPlant:
    plant, width = settings.chosen_plant(), _WIDTHS[settings.noise_law]
    if (inputs := plant.B.shape[1]) > 1:
        raise InputError(f"Delayless codes drive one input, but all {inputs} of this plant's are chosen.")
    if len(plant.C) > 1:
        raise InputError(f"The single loop reads one sensor, but {len(plant.C)} are chosen.")
    problem, at_input = settings.problem(), settings.disturbance == "input"
    push = float(problem.disturbance.max()) / width
    model = single_loop(
        plant,
        input_noise=push if at_input else 0.0,
        state_noise=0.0 if at_input else push,
        sensor_noise=float(problem.sensor_noise[0]) / width,
        control_weight=settings.control_weight,
    )
    tracking(model)  # Refuses a plant that feedback cannot help.
    return model


_design = lru_cache(maxsize=64)(design_filters)


class DelaylessChoice(PlantChoice):
    """One input and one output of the chosen plant, with a cost and a design SNR."""

    plant: str = plant_setting("delayless")
    control_weight: float = setting(
        0.0, "Control weight λ", 0, 1e12, log=True, span=(1e-10, 100), per_plant=True,
        help="The cost is var y + λ var u.",
    )  # fmt: skip
    snr: float = snr_setting("Design SNR γ")
    samples: int = setting(1_000_000, "Samples per run", 10_000, 100_000_000)
    seed: int = seed_setting()

    @property
    def cost_name(self) -> str:
        """What the design keeps small."""
        return "cost" if self.control_weight else "output variance"

    def model(self) -> GeneralizedPlant:
        """The design problem. Unlike ``loop_model``, it spends no time on remedies when there is none."""
        model = _model(tuple(getattr(self, name) for name in _MODEL))
        if isinstance(model, InputError):
            raise type(model)(str(model), model.actions)
        return model

    def loop_model(self) -> GeneralizedPlant:
        """The design problem, or a refusal with changes that were tried and work."""
        try:
            return self.model()
        except InputError as error:
            # The engine quotes its remedy in standard deviations, and the controls hold widths.
            reason = str(error).partition(" It works with")[0]
            working = (action for action in self._remedies(error) if self._works(action.changes))
            raise InputError(reason, list(islice(working, 2)) or [PAPER_PLANT]) from None

    def design(self) -> Design:
        """The optimal filters at ``snr``."""
        with way_out():
            return _design(self.loop_model(), self.snr)

    def shared(self) -> dict[str, Any]:
        """What another delayless page needs, besides the plant, to show the same loop."""
        return {name: getattr(self, name) for name in ("disturbance", "control_weight", "snr")}

    def _regularised(self, error: InputError) -> dict[str, Any]:
        """The engine's remedy for a degenerate cost or noise, as settings."""
        if not (isinstance(error, NoOptimalController) and error.actions):
            return {}
        changes, width = dict(error.actions[0].changes), _WIDTHS[self.noise_law]
        if "sensor_noise" in changes:
            changes["sensor_noise"] = rounded(changes["sensor_noise"] * width, 2)
        if "state_noise" in changes:
            changes |= {"disturbance": "states", "process_noise": rounded(changes.pop("state_noise") * width, 2)}
        return changes

    def _remedies(self, error: InputError) -> Iterator[Action]:
        if changes := self._regularised(error):
            titles = (self.specs()[name].title for name in changes if name != "disturbance")
            yield Action("Set " + " and ".join(title[0].lower() + title[1:] for title in titles), changes)
            return
        with suppress(InputError):
            if self.whole_plant().order > _MOST_STATES_SEARCHED:
                return
        # Naming the plant brings the settings that suit the new loop.
        same = {name: getattr(self, name) for name in PlantChoice.specs()}
        inputs, sensors = self.signal_names("input"), self.signal_names("sensor")
        for sensor, used in product(list(sensors)[:4], list(inputs)[:4]):
            words = [f"drive {inputs[used].lower()}"] if len(inputs) > 1 or self.input > 1 else []
            if len(sensors) > 1 and str(sensor) != self.sensors:
                words.append(f"measure {sensors[sensor].lower()}")
            if words:
                yield Action(" and ".join(words).capitalize(), same | {"input": used, "sensors": str(sensor)})
        usual = self.entry and self.entry.sample_time
        for time in ([usual] if usual else [self.sample_time / 10, self.sample_time * 10]) if self.sampled else []:
            yield Action(f"Sample every {time:.3g} s", same | {"sample_time": rounded(time)})

    def _works(self, changes: Mapping[str, Any]) -> bool:
        with suppress(InputError):
            return bool(DelaylessChoice.changed(dict(self), changes).model())
        return False

    def suggest(self) -> dict[str, Any]:
        values: dict[str, Any] = {}
        states, inputs = self.whole_plant().B.shape
        if len(self.chosen_plant().C) > 1:
            values["sensors"] = "1"
            self = self.model_copy(update=values)
        if self.input == 0 and inputs > 1:
            tried = range(1, min(inputs, 4) + 1) if states <= _MOST_STATES_SEARCHED else ()
            values["input"] = next((used for used in tried if self._usable(used)), 1)
        try:
            self.model_copy(update=values).model()
        except InputError as error:
            values |= self._regularised(error)
        with suppress(InputError):
            floor = self.model_copy(update=values).model().snr_floor
            values["snr"] = rounded(_HEADROOM * (1 + floor) - 1)
        return values

    def _usable(self, used: int) -> bool:
        try:
            self.model_copy(update={"input": used}).model()
        except InputError as error:
            return bool(self._regularised(error))
        return True

    def spans(self) -> dict[str, tuple[float, float]]:
        floor = 15.0
        with suppress(InputError):
            floor = self.model().snr_floor
        return {**super().spans(), "snr": (max(0.7 * floor, 0.03), 250 * (1 + floor))}
