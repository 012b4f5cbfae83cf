"""The settings that choose a plant."""

from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

from engine.errors import Action, InputError
from engine.gallery import GALLERY, Entry
from engine.plant import Plant
from engine.readers.matrix_text import matrix_text, parse_matrix, text_variables
from engine.readers.models import model_of
from engine.studies.settings import Settings, setting

MOST_STATES = 40
PLANTS = {
    **{key: entry.name for key, entry in GALLERY.items()},
    "scalar": "Scalar plant with a pole slider",
    "typed": "Typed matrices",
}
_TYPED = [{"plant": ["typed"]}]
_CONTINUOUS = [
    {"plant": [key for key, entry in GALLERY.items() if entry.sample_time]},
    {"plant": ["typed"], "time_base": ["continuous"]},
]


def plant_setting(default: str) -> Any:
    """The plant setting, for a study that opens on another plant until the user chooses one."""
    return setting(default, "Plant", options=PLANTS)


@lru_cache(maxsize=64)
def _gallery_plant(key: str, sample_time: float) -> Plant:
    entry = GALLERY[key]
    if entry.sample_time is None:
        return Plant(entry.A, entry.B, entry.C)
    return Plant.from_continuous(entry.A, entry.B, entry.C, sample_time=sample_time)


def typed_settings(plant: Plant) -> dict[str, Any]:
    """The settings that hold these matrices as text."""
    texts = {name: matrix_text(getattr(plant, name)) for name in "ABC"}
    return {"plant": "typed", **texts, "D": matrix_text(plant.D) if plant.D.any() else ""}


@lru_cache(maxsize=16)
def _typed_plant(A: str, B: str, C: str, D: str, sample_time: float | None) -> Plant:
    if "=" in A and {"a", "b"} <= {name.lower() for name in text_variables(A)}:
        whole = model_of(text_variables(A))
        changes = typed_settings(whole.matrices) | ({"time_base": "continuous"} if whole.timing.continuous else {})
        changes |= {"sample_time": whole.timing.sample_time} if whole.timing.sample_time else {}
        raise InputError("The box for A holds a whole model.", [Action("Split it into the boxes", changes)])
    texts = {"A": A, "B": B} | {name: text for name, text in (("C", C), ("D", D)) if text.strip()}
    matrices = {name: parse_matrix(name, text) for name, text in texts.items()}
    for name, matrix in matrices.items():
        if max(matrix.shape) > MOST_STATES:
            raise InputError(f"On the pages, {name} may have at most {MOST_STATES} rows and columns.")
        if abs(matrix).max() > 1e30:
            raise InputError(f"{name} has an entry beyond 1e30, which would overflow. Rescale the model.")
    return Plant.from_continuous(**matrices, sample_time=sample_time) if sample_time else Plant(**matrices)


@lru_cache(maxsize=64)
def _with_signals(plant: Plant, input: int, output: int) -> Plant:
    """Always the same object for the same choice, since later caches go by a plant's identity."""
    used, seen = ([number - 1] if number else slice(None) for number in (input, output))
    return Plant(plant.A, plant.B[:, used], plant.C[seen].sum(axis=0), plant.D[seen].sum(axis=0)[used])


class PlantChoice(Settings):
    """A plant from the gallery, a scalar one or typed matrices, with its noise and the signals in use."""

    plant: str = plant_setting("anytime_2")
    pole: float = setting(2.0, "Pole", -100, 100, step=0.01, span=(0, 8), when=[{"plant": ["scalar"]}])
    A: str = setting("1.2 1\n0 0.9", "A", lines=2, when=_TYPED, help="One row per line, or use semicolons.")
    B: str = setting("0\n1", "B", lines=1, when=_TYPED)
    C: str = setting("1 0", "C", lines=1, when=_TYPED, help="Leave empty to measure every state.")
    D: str = setting("", "D", lines=1, when=_TYPED, help="Leave empty for zero.")
    time_base: str = setting(
        "discrete", "The matrices are in", when=_TYPED,
        options={"discrete": "Discrete time", "continuous": "Continuous time"},
    )  # fmt: skip
    sample_time: float = setting(0.1, "Sample time (s)", 1e-6, 1e4, log=True, when=_CONTINUOUS, per_plant=True)
    input: int = setting(0, "Input", 0, 1000, options={}, per_plant=True)
    output: int = setting(1, "Output", 0, 1000, options={}, per_plant=True)
    process_noise: float = setting(
        1.0, "Disturbance width W", 1e-9, 1e6, log=True, span=(1e-6, 100), per_plant=True,
        help="Each step, every state is pushed by up to ±W/2.",
    )  # fmt: skip
    sensor_noise: float = setting(
        0.1, "Sensor noise width V", 0, 1e6, log=True, span=(1e-6, 100), per_plant=True,
        help="Each measurement is off by up to ±V/2.",
    )  # fmt: skip
    noise_law: str = setting(
        "uniform", "Noise law", per_plant=True,
        options={"uniform": "Uniform", "normal": "Normal, cut at ±2.5σ"},
    )  # fmt: skip

    @property
    def entry(self) -> Entry | None:
        """The gallery's entry, if the plant is from the gallery."""
        return GALLERY.get(self.plant)

    @property
    def sampled(self) -> bool:
        """Whether the plant comes from continuous time, so that a step lasts ``sample_time`` seconds."""
        if self.entry:
            return self.entry.sample_time is not None
        return self.plant == "typed" and self.time_base == "continuous"

    def whole_plant(self) -> Plant:
        """The plant in discrete time, with all its inputs and outputs."""
        if self.entry:
            return _gallery_plant(self.plant, self.sample_time)
        if self.plant == "scalar":
            return Plant(self.pole, 1)
        return _typed_plant(self.A, self.B, self.C, self.D, self.sample_time if self.sampled else None)

    def chosen_plant(self) -> Plant:
        """The plant with the chosen input (or all) and one output (or the sum of all)."""
        plant = self.whole_plant()
        for name, count in (("input", plant.B.shape[1]), ("output", len(plant.C))):
            if getattr(self, name) > count:
                raise InputError(
                    f"{name.title()} {getattr(self, name)} is chosen, but the plant has only {count}.",
                    [Action(f"Use {name} 1", {name: 1})],
                )
        return _with_signals(plant, self.input, self.output)

    def signal_names(self, kind: str) -> dict[int, str]:
        """Labels for each "state", "input" or "output", counted from 1."""
        count = 1
        with suppress(InputError):  # Half-typed matrices have no sizes yet.
            plant = self.whole_plant()
            count = {"state": plant.order, "input": plant.B.shape[1], "output": len(plant.C)}[kind]
        names = getattr(self.entry, f"{kind}s", None) or [f"{kind} {index + 1}" for index in range(count)]
        return {index: name[0].upper() + name[1:] for index, name in enumerate(names, 1)}

    def suggest(self) -> dict[str, Any]:
        if not self.entry:
            return {}
        return {"sample_time": self.entry.sample_time or self.sample_time, **self.entry.settings}

    def choices(self) -> dict[str, Mapping[Any, str]]:
        inputs, outputs = self.signal_names("input"), self.signal_names("output")
        if len(inputs) > 1:
            inputs = {0: "All inputs", **inputs}
        elif self.input == 0:
            inputs = {0: inputs[1]}
        if len(outputs) > 1 or self.output == 0:
            outputs = {**outputs, 0: "Sum of all outputs"}
        return {"input": inputs, "output": outputs}

    def spans(self) -> dict[str, tuple[float, float]]:
        usual = self.entry and self.entry.sample_time
        return {"sample_time": (usual / 20, usual * 20) if usual else (1e-3, 10)}
