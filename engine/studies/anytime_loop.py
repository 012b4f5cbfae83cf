"""What does one run look like, down to the erased bits?"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.anytime.code import ToeplitzCode
from engine.anytime.decoder import BACKLOG_LIMIT
from engine.anytime.design import MOST_BITS, Design
from engine.anytime.margins import Guarantee
from engine.anytime.run import Run, coded_run, open_loop_states, uncoded_states
from engine.checks import Floats
from engine.errors import Action, InputError
from engine.studies.anytime_choice import AnytimeChoice, k_setting
from engine.studies.settings import seed_setting, setting
from engine.studies.verdict import Verdict
from engine.work import generator


class LoopSettings(AnytimeChoice):
    k: int = k_setting()
    state: int = setting(1, "State to show", 1, 1000, options={}, per_plant=True)
    bin_width: float = setting(
        0.0, "Bin width δ (0 chooses it)", 0, 1e9, when=[{"knows_input": [False]}], per_plant=True
    )
    ack_every: int = setting(
        0, "Acknowledge every … steps (0: never)", 0, 50, step=1,
        help="Acknowledgements bound the encoder's and decoder's work. They do not change the delays.",
    )  # fmt: skip
    steps: int = setting(150, "Steps", 10, 1000, step=10)
    seed: int = seed_setting()

    def choices(self) -> dict[str, Mapping[Any, str]]:
        return {**super().choices(), "state": self.signal_names("state")}

    def spans(self) -> dict[str, tuple[float, float]]:
        return {**super().spans(), "k": (1, min(max(self.n - 1, 2), MOST_BITS))}


@dataclass(frozen=True)
class LoopResult:
    design: Design
    code: ToeplitzCode
    coded: Run
    uncoded: Floats  # States, one row per step, until they diverge.
    open_loop: Floats
    rms: float  # Root mean square of the shown state in the coded run.
    verdict: Verdict


def _verdict(settings: LoopSettings, coded: Run, rms: float) -> Verdict:
    n, k, channel, demand = settings.n, settings.k, settings.erasure_channel(), settings.demand()
    guaranteed, steps = Guarantee(demand, settings.density).holds(channel, n, k), len(coded.states)
    above_capacity = k >= n * channel.capacity
    actions = []
    if guaranteed:
        theory = "Theory guarantees a bounded mean square for most such codes." + settings.channel_note
    elif above_capacity:
        theory = f"The rate is above capacity: k = {k}, but n = {n} uses carry {n * channel.capacity:.3g} bits."
    elif k < demand.least_k:
        theory = f"The {settings.filter} filter is only guaranteed to keep up from k = {demand.least_k}."
    else:
        theory = "The code's exponent is too small for a guarantee: rare long delays can throw the state far."
    if not guaranteed:
        if code := settings.working_code():
            actions.append(Action("Use n = {n} and k = {k}".format(**code), code))
        actions.append(Action("See the trade-off", {"n": n, "k": k, "filter": settings.filter}, "/anytime/tradeoff"))
    if coded.overflowed:
        text = f"The decoder's backlog passed its limit of {BACKLOG_LIMIT} erased bits. {theory}"
        return Verdict("no", "sampled", f"This run stopped at step {steps}.", text, actions)
    if coded.diverged:
        return Verdict("no", "sampled", f"This run diverged by step {steps}.", theory, actions)
    if coded.escapes or coded.wrong_messages:
        text = "Round-off let the state leave the filter's set, so the band is no guarantee in this run."
        return Verdict("no", "sampled", "The filter lost the state.", text, actions)
    text = f"Over {steps} steps the state's RMS was {rms:.3g} and the longest delay {coded.delays.max()}. {theory}"
    if guaranteed:
        return Verdict("yes", "sampled", "The coded loop holds.", text)
    return Verdict("no" if above_capacity else "maybe", "sampled", "No guarantee.", text, actions)


def run(settings: LoopSettings) -> LoopResult:
    """One run with a fresh random code, beside the uncoded link and the open loop under the same noise."""
    channel, steps = settings.erasure_channel(), settings.steps
    settings.check_length(settings.k)
    design = settings.design(settings.k, settings.bin_width)
    order = len(design.model.A)
    if settings.state > order:
        raise InputError(
            f"State {settings.state} is chosen, but the plant has only {order}.",
            [Action("Show state 1", {"state": 1})],
        )
    code = ToeplitzCode.random(settings.n, settings.k, steps, generator(settings.seed, 0), settings.density)
    noise = settings.noise().draw(generator(settings.seed, 1), 1, steps, order)[0]
    erased = channel.erasures(generator(settings.seed, 2), 1, steps, settings.n)[0]
    coded = coded_run(design, code, noise, erased, settings.ack_every)
    rms = float(np.sqrt(np.mean(coded.states[:, settings.state - 1] ** 2)))
    contrasts = uncoded_states(design, noise, erased), open_loop_states(design, noise)
    return LoopResult(design, code, coded, *contrasts, rms, _verdict(settings, coded, rms))
