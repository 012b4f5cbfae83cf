"""Single runs, in the user's coordinates: over the real coded link, an uncoded one, and with no control."""

from dataclasses import dataclass

import numpy as np

from engine.anytime.coding.code import ToeplitzCode, kernel_form
from engine.anytime.coding.link import Link, new_link
from engine.anytime.coding.stack import NoisyLink, generator_blocks, new_noisy_link
from engine.anytime.loop.kernel import Trace, close_loop, new_trace
from engine.anytime.sets.design import Design
from engine.anytime.sets.filters import BOX_CENTRE, BOX_RADIUS, CENTRE, FACTOR
from engine.checks import Bools, Floats, Ints


@dataclass(frozen=True)
class Run:
    """A run up to the step at which it ended. Over erasures, each seen state is sure to lie in centres ± radii."""

    states: Floats
    inputs: Floats
    centres: Floats
    radii: Floats
    delays: Ints
    hit: Bools  # The bits that were erased or flipped.
    work: Ints | None  # The stack decoder's extensions per step.
    wrong_messages: int  # Recovered messages that differ from those sent.
    escapes: int  # Steps at which the state lay outside the filter's set.
    diverged: bool
    overflowed: bool  # The decoder's backlog passed its limit.

    @property
    def waits(self) -> Floats:
        """Per step: how many steps later its message joined the recovered prefix for good; inf if it never did."""
        steps = np.arange(len(self.delays))
        when = np.searchsorted(np.minimum.accumulate((steps - self.delays)[::-1])[::-1], steps)
        return np.where(when < len(steps), when - steps, np.inf)


def _sets(design: Design, trace: Trace, steps: int) -> tuple[Floats, Floats, int]:
    """The sets' shadows on the user's axes, and how often the set itself missed the state."""
    sets, z = trace.sets[:steps], trace.states[:steps] @ design.model.transform.T
    if design.model.ellipsoid:
        centres, factors = sets[:, CENTRE], sets[:, FACTOR:]
        radii = np.linalg.norm(design.readout @ factors, axis=2)
        reach = np.linalg.norm(np.linalg.solve(factors, (z - centres)[..., None]), axis=(1, 2))
    else:
        centres = sets[:, BOX_CENTRE]
        radii = sets[:, BOX_RADIUS] @ np.abs(design.readout.T)
        reach = (np.abs(z - centres) / sets[:, BOX_RADIUS]).max(axis=1, initial=0)
    return centres @ design.readout.T, radii, int((reach > 1).sum())


def _run(design: Design, noise: Floats, hit: Bools, link: Link | None, noisy: NoisyLink | None) -> Run:
    trace, clean = new_trace(design.model, len(noise), sets=True), np.zeros(len(noise), dtype=np.int64)
    steps = close_loop(design.model, noise, clean, clean, link, noisy, trace)
    delays = next(end.delays for end in (link, noisy) if end)
    centres, radii, escapes = _sets(design, trace, steps)
    overflowed = bool((delays < 0).any())
    return Run(
        trace.states[:steps],
        trace.inputs[:steps],
        centres,
        radii,
        delays[:steps],
        hit[:steps],
        noisy.work[:steps] if noisy else None,
        int(((trace.heard >= 0) & (trace.heard != trace.labels)).sum()),
        escapes,
        steps < len(noise) and not overflowed,
        overflowed,
    )


def coded_run(design: Design, code: ToeplitzCode, noise: Floats, erased: Bools, ack_every: int = 0) -> Run:
    """Close the loop through the real encoder and the erasure decoder."""
    return _run(design, noise, erased, new_link(kernel_form(code), erased, ack_every), None)


def noisy_run(design: Design, code: ToeplitzCode, noise: Floats, ratios: Floats, bias: float, budget: int) -> Run:
    """Close the loop through the real encoder and the stack decoder. Its sets guarantee nothing."""
    link = new_noisy_link(generator_blocks(kernel_form(code), len(noise)), ratios, bias, budget)
    return _run(design, noise, ratios < 0, None, link)


def uncoded_states(design: Design, noise: Floats, hit: Bools, flips: bool = False) -> Floats:
    """The states, until they diverge, when the k bits go bare: an erasure drops the sample, a flip goes unseen."""
    trace, k = new_trace(design.model, len(noise), sets=False), design.model.k
    damage = hit[:, :k] @ (1 << np.arange(k)) if flips else np.where(hit[:, :k].any(axis=1), -1, 0)
    return trace.states[: close_loop(design.model, noise, np.zeros_like(damage), damage, None, None, trace)]


def open_loop_states(design: Design, noise: Floats) -> Floats:
    """The states, until they diverge, under the same disturbance with no input."""
    model = design.model
    states = [np.zeros(len(model.A))]
    for disturbance in noise[:-1, :-1]:
        if np.abs(model.transform @ states[-1]).max() > model.limit:
            break
        states.append(model.A @ states[-1] + disturbance)
    return np.array(states)
