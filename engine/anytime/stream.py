"""A design that can leave the dashboard: a sensor and a controller that step one sample at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.anytime.bounds.delays import delay_laws
from engine.anytime.coding.code import MEMORY, ToeplitzCode, kernel_form
from engine.anytime.coding.decoder import decode_step, new_decoder
from engine.anytime.coding.encoder import Encoder, encode_step
from engine.anytime.coding.radix import Message, new_message, pack, unpack
from engine.anytime.loop.controller import act, estimate, quantise
from engine.anytime.loop.long_run import long_run
from engine.anytime.loop.memory import Memory, new_memory, slot_of
from engine.anytime.wrapped.cost import mean_errors
from engine.anytime.wrapped.design import WrappedDesign, least_k, wrapped_design
from engine.anytime.wrapped.filter import WrappedFilter
from engine.channels import BitErasure, ErasureChannel
from engine.checks import Bools, Floats, Ints
from engine.compiled import kernel
from engine.errors import Action, InputError
from engine.problem import Performance, Problem, require_problem
from engine.problem.signals import widths
from engine.work import generator

CODE_STREAM, DITHER_STREAM = 0, 3


@kernel
def _send(
    model: WrappedFilter,
    memory: Memory,
    encoder: Encoder,
    message: Message,
    codewords: Bools,
    y: Floats,
    since: int,
    step: int,
) -> None:
    quantise(model, memory, y, step, True)
    pack(memory.sent[slot_of(memory.sent, step)], message)
    encode_step(encoder, message.bits, codewords, since, step)


@kernel
def _control(
    model: WrappedFilter, memory: Memory, positions: Ints, message: Message, guess: Bools, recovered: int, step: int
) -> Floats:
    u = np.empty(len(model.gain))
    for earlier in range(memory.known[0], recovered):
        for bit in range(len(positions)):
            message.bits[bit] = guess[earlier % len(guess), positions[bit]]
        unpack(message, memory.heard[slot_of(memory.sent, earlier)])
    estimate(model, memory, recovered, step, step)
    act(model, memory, step, u)
    return u


class _End:
    """What either end keeps: its own copy of the code, the dither and the recent codewords."""

    def __init__(self, design: "AnytimeDesign") -> None:
        self.step = 0
        self._model, self._encoder = design.estimator.model, kernel_form(design.code)
        self._memory = new_memory(self._model, len(design.code.blocks))
        self._message = new_message(design.levels, design.k)
        self._codewords = np.zeros((len(design.code.blocks), design.n), dtype=bool)
        self._dither = generator(design.seed, DITHER_STREAM)
        self._acknowledged = 0

    def _draw_dither(self) -> None:
        ring = self._memory.dither
        ring[self.step % len(ring)] = self._dither.random(ring.shape[1]) - 0.5


class Sensor(_End):
    """The end at the plant's sensors. It needs neither the input nor acknowledgements."""

    def send(self, y: ArrayLike) -> Bools:
        """The n bits for this step's readings. Call it once in every step."""
        readings = checks.real_array("y", y).ravel()
        if len(readings) != len(self._model.C):
            raise InputError(f"y must have one number per sensor ({len(self._model.C)}), but it has {len(readings)}.")
        self._draw_dither()
        codewords = self._codewords
        _send(
            self._model, self._memory, self._encoder, self._message, codewords, readings, self._acknowledged, self.step
        )
        self.step += 1
        return codewords[(self.step - 1) % len(codewords)].copy()

    def acknowledge(self, recovered: int) -> None:
        """Take the number from ``Controller.acknowledge``, before the next ``send``."""
        self._acknowledged = checks.integer("The steps recovered", recovered, self._acknowledged, self.step)


class Controller(_End):
    """The end at the plant's inputs. ``delay`` is how many of the latest steps it has yet to decode."""

    def __init__(self, design: "AnytimeDesign") -> None:
        super().__init__(design)
        self.delay = 0
        self._decoder = new_decoder(self._encoder.columns, len(self._codewords) + 1)

    @property
    def estimate(self) -> Floats:
        """Its estimate of the state, behind the latest input."""
        return self._memory.present[0].copy()

    def act(self, bits: ArrayLike, erased: ArrayLike) -> Floats:
        """The input for this step. Call it once in every step, with every bit erased if nothing arrived.

        The values of erased bits do not matter. The others must be as they were sent.
        """
        guess, lost, received = self._codewords, checks.bits("erased", erased, 1), np.asarray(bits)
        if not received.shape == lost.shape == guess.shape[1:]:
            raise InputError(
                f"bits and erased must each have n = {guess.shape[1]} entries, "
                f"but their shapes are {received.shape} and {lost.shape}."
            )
        if self.delay >= 0:
            guess[self.step % len(guess)] = checks.bits("bits", np.where(lost, False, received), 1)
            self.delay = decode_step(self._decoder, self._encoder.columns, lost, guess, self._acknowledged, self.step)
        if not 0 <= self.delay < len(guess):
            self.delay = -1
            raise InputError(
                f"By step {self.step} more bits were erased than the code can recover: the link was down for too long, "
                "or k is above its capacity. Start a new sensor and controller."
            )
        self._draw_dither()
        recovered = self.step + 1 - self.delay
        u = _control(self._model, self._memory, self._encoder.message, self._message, guess, recovered, self.step)
        self.step += 1
        return u

    def acknowledge(self) -> int:
        """Stop checking the steps recovered so far, which saves both ends work, and return their number.

        The sensor must be given it before it next sends, so only use this over a reliable way back.
        """
        self._acknowledged = self.step - max(self.delay, 0)
        return self._acknowledged


@dataclass(frozen=True, eq=False)
class AnytimeDesign:
    """Wrapped quantisers, a random anytime code and an LQG controller. The same arguments always give the same one."""

    estimator: WrappedDesign
    n: int
    seed: int
    memory: int

    @property
    def k(self) -> int:
        return self.estimator.k

    @property
    def levels(self) -> Ints:
        """How many labels each sensor has."""
        return self.estimator.levels.copy()

    @property
    def bin_widths(self) -> Floats:
        """Each sensor's resolution, in its own unit."""
        return self.estimator.bin_widths.copy()

    @property
    def gain(self) -> Floats:
        """u = gain @ estimate."""
        return self.estimator.gain

    @cached_property
    def code(self) -> ToeplitzCode:
        return ToeplitzCode.random(self.n, self.k, self.memory, generator(self.seed, CODE_STREAM))

    def sensor(self) -> Sensor:
        """A sensor at step zero."""
        return Sensor(self)

    def controller(self) -> Controller:
        """A controller at step zero."""
        return Controller(self)

    def performance(self, channel: ErasureChannel | float) -> Performance:
        """The calculated cost and RMS values, in the mean over random codes. A number is a bit's chance of erasure."""
        laws = delay_laws(_erasures(channel), self.n, [self.k])
        return self.estimator.problem.performance(mean_errors([self.estimator], laws)[0])

    def simulate(self, channel: ErasureChannel | float, steps: int, seed: int = 0) -> Performance:
        """The same, measured in one run of this code."""
        steps, seed = checks.integer("The number of steps", steps, 1), checks.integer("The seed", seed, 0)
        return long_run(self.estimator, self.code, _erasures(channel), steps, seed)


def _erasures(channel: ErasureChannel | float) -> ErasureChannel:
    return channel if isinstance(channel, ErasureChannel) else BitErasure(channel)


def stabilise(
    problem: Problem, n: int, k: int, seed: int = 0, *, start: ArrayLike | None = None, memory: int = MEMORY
) -> AnytimeDesign:
    """A design that sends all the sensors' readings as k message bits in n, each step.

    No label is misread while the noise stays within its widths and the state starts within one step's disturbance
    of zero, or within the full widths ``start``.

    >>> from engine import Plant
    >>> design = stabilise(Problem(Plant(2, 1), disturbance=1, sensor_noise=0.1), n=16, k=4)
    >>> sensor, controller = design.sensor(), design.controller()
    >>> u = controller.act(sensor.send([0.3]), erased=np.arange(16) < 5)
    >>> bool(abs(controller.estimate[0] - 0.3) < 0.1)
    True
    """
    require_problem(problem)
    n, k, seed = checks.integer("n", n, 2), checks.integer("k", k, 1), checks.integer("The seed", seed, 0)
    memory = checks.integer("The memory", memory, 2)
    if k >= n:
        longer = Action(f"Use n = {2 * k + 8}", {"n": 2 * k + 8})
        raise InputError(f"k = {k} must be less than n = {n}, or no bit is left for parity.", [longer])
    first = () if start is None else tuple(widths("The start", start, problem.plant.order, "state").tolist())
    estimator = wrapped_design(problem, k, first)
    if not estimator.safe:
        least = least_k(problem, first)
        nearest = {"k": least, "n": n if least < n else 2 * least + 8}
        raise InputError(
            f"k = {k} is too few bits: one label could stand for two readings that are both possible. "
            f"This problem needs at least k = {least}.",
            [Action("Use k = {k} and n = {n}".format(**nearest), nearest)],
        )
    return AnytimeDesign(estimator, n, seed, memory)
