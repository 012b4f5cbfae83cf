"""The two ends of a set filter, one step at a time. The belief is a set, laid out as in filters.py."""

from typing import NamedTuple

from engine.anytime.loop.memory import Memory, slot_of
from engine.anytime.sets import filters
from engine.anytime.sets.filters import BOX_CENTRE, BOX_RADIUS, CENTRE, FACTOR
from engine.checks import Floats, Ints
from engine.compiled import part


class SetFilter(NamedTuple):
    """A design in the form that kernels use. It works on the companion state z."""

    a: Floats
    noise_box: Floats  # Half-widths of the disturbance in z.
    noise_factor: Floats  # An ellipsoid round the disturbance in z.
    sensor: float  # Half-width of the sensor's error.
    bin_width: float  # Zero when the sensor knows the input and sizes its own bins.
    levels: Ints  # One number, a power of two.
    drive: Floats  # What an input adds to the next z.
    gain: Floats  # u = gain @ (centre of the set)
    ellipsoid: bool = False
    rows: int = CENTRE
    centre_row: int = BOX_CENTRE
    reach_row: int = BOX_RADIUS  # Its first entry is how far the set reaches along the measurement.

    def with_ellipsoid(self) -> "SetFilter":
        """The same with an ellipsoid beside the box. In one dimension they are the same."""
        if len(self.a) == 1:
            return self
        return self._replace(ellipsoid=True, rows=FACTOR + len(self.a), centre_row=CENTRE, reach_row=FACTOR)


@part
def _predict(model: SetFilter, memory: Memory, region: Floats, slot: int) -> None:
    filters.predict_box(region, model.a, memory.pushes, slot, model.noise_box)
    if model.ellipsoid:
        filters.predict_ellipsoid(region, model.a, memory.pushes, slot, model.noise_factor, memory.scratch)


@part
def _cut(model: SetFilter, region: Floats, label: int) -> None:
    """Cut the predicted set down to the bin that the label names."""
    levels = model.levels[0]
    if model.bin_width:
        # Even beside the ellipsoid, the box resolves the label: the bin width was chosen to fit the box.
        middle = filters.lattice_middle(label, region[BOX_CENTRE, 0], model.bin_width, levels)
        half = model.bin_width / 2
    else:
        reach = region[model.reach_row, 0] + model.sensor
        middle, half = filters.interval_middle(label, region[model.centre_row, 0], reach, levels), reach / levels
    filters.cut_box(region, middle, half + model.sensor)
    if model.ellipsoid:
        filters.cut_ellipsoid(region, middle, half + model.sensor)


@part
def quantise(model: SetFilter, memory: Memory, y: Floats, step: int, arrives: bool) -> float:
    """Label this step's reading, and return how far the sensor's own set then reaches.

    A sensor that knows the input also knows whether the label ``arrives``.
    """
    slot, watched = slot_of(memory.sent, step), memory.watched
    if model.bin_width:
        memory.sent[slot, 0] = filters.lattice_label(y[0], model.bin_width, model.levels[0])
        return 0.0
    _predict(model, memory, watched, slot)
    reach = watched[model.reach_row, 0] + model.sensor
    label = memory.sent[slot, 0] = filters.interval_label(y[0], watched[model.centre_row, 0], reach, model.levels[0])
    if arrives:
        _cut(model, watched, label)
    return watched[model.reach_row, 0]


@part
def advance(model: SetFilter, memory: Memory, belief: Floats, step: int) -> None:
    """Carry the set that steers from the step before to this one."""
    slot = slot_of(memory.sent, step)
    if model.ellipsoid:
        filters.predict_ellipsoid(belief, model.a, memory.pushes, slot, model.noise_factor, memory.scratch)
    else:
        filters.predict_box(belief, model.a, memory.pushes, slot, model.noise_box)


@part
def absorb(model: SetFilter, memory: Memory, belief: Floats, step: int) -> None:
    """Carry a set to this step, and cut it by the step's label unless that was dropped."""
    slot = slot_of(memory.sent, step)
    _predict(model, memory, belief, slot)
    if memory.heard[slot, 0] >= 0:
        _cut(model, belief, memory.heard[slot, 0])
