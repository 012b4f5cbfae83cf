"""What does one run look like, down to the erased bits?"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.anytime.bounds.exponents import cutoff, fano_bias
from engine.anytime.bounds.margins import Guarantee
from engine.anytime.coding.code import ToeplitzCode
from engine.anytime.coding.decoder import BACKLOG_LIMIT
from engine.anytime.loop.run import Run, coded_run, noisy_run, open_loop_states, uncoded_states
from engine.anytime.sets.design import Design
from engine.channels import ErasureChannel
from engine.checks import Floats
from engine.errors import Action, InputError
from engine.studies.anytime.choice import AnytimeChoice, budget_setting, k_setting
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
        when=[{"channel": ["erasure", "packet", "bursts", "trace"]}],
        help="Acknowledgements bound the encoder's and decoder's work. They do not change the delays.",
    )  # fmt: skip
    budget: int = budget_setting()
    steps: int = setting(150, "Steps", 10, 1000, step=10)
    seed: int = seed_setting()

    def choices(self) -> dict[str, Mapping[Any, str]]:
        return {**super().choices(), "state": self.signal_names("state")}

    def spans(self) -> dict[str, tuple[float, float]]:
        return {**super().spans(), "k": (1, min(max(self.n - 1, 2), self.most_bits))}


@dataclass(frozen=True)
class LoopResult:
    design: Design
    code: ToeplitzCode
    coded: Run
    uncoded: Floats  # States, one row per step, until they diverge.
    open_loop: Floats
    rms: float  # Root mean square of the shown state in the coded run.
    cutoff: float  # Bits per step.
    verdict: Verdict


def _verdict(settings: LoopSettings, coded: Run, rms: float) -> Verdict:
    n, k, channel, demand = settings.n, settings.k, settings.chosen_channel(), settings.demand()
    guaranteed, steps = settings.promises(Guarantee(demand, settings.density), k), len(coded.states)
    above_capacity = k >= n * channel.capacity
    actions = []
    if guaranteed and settings.noisy:
        theory = "Decisions can be wrong for a while, so the set is no guarantee. The bounds favour these settings."
    elif guaranteed:
        theory = "Theory guarantees a bounded mean square for most such codes." + settings.channel_note
    elif above_capacity:
        theory = f"The rate is above capacity: k = {k}, but n = {n} uses carry {n * channel.capacity:.3g} bits."
    elif settings.noisy and k >= cutoff(channel, n):
        theory = f"The rate is above the cutoff of {cutoff(channel, n):.3g} bits, so the decoder falls behind."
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
    if not settings.noisy and (coded.escapes or coded.wrong_messages):
        text = "Round-off let the state leave the filter's set, so the band is no guarantee in this run."
        return Verdict("no", "sampled", "The filter lost the state.", text, actions)
    text = f"Over {steps} steps the state's RMS was {rms:.3g} and the longest delay {coded.delays.max()}. {theory}"
    if guaranteed:
        return Verdict("yes", "sampled", "The coded loop holds.", text)
    return Verdict("no" if above_capacity else "maybe", "sampled", "No guarantee.", text, actions)


def _check_effort(settings: LoopSettings) -> None:
    """Refuse a search that could take more than a few seconds if it spent its whole budget at every step."""
    per_extension = 2**settings.k * (settings.n / 2 + 8) + settings.steps * settings.k
    most = max(int(4e9 / (settings.steps * per_extension)), 1)
    if settings.budget > most:
        raise InputError(
            f"With k = {settings.k} and {settings.steps} steps, a budget above {most} could take too long.",
            [Action(f"Use a budget of {most}", {"budget": most})],
        )


def run(settings: LoopSettings) -> LoopResult:
    """One run with a fresh random code, beside the uncoded link and the open loop under the same noise."""
    channel, steps = settings.chosen_channel(), settings.steps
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
    if isinstance(channel, ErasureChannel):
        hit = channel.erasures(generator(settings.seed, 2), 1, steps, settings.n)[0]
        coded = coded_run(design, code, noise, hit, settings.ack_every)
    else:
        _check_effort(settings)
        ratios = channel.ratios(generator(settings.seed, 2), 1, steps, settings.n)[0]
        coded = noisy_run(design, code, noise, ratios, fano_bias(channel, settings.n, settings.k), settings.budget)
        hit = ratios < 0
    rms = float(np.sqrt(np.mean(coded.states[:, settings.state - 1] ** 2)))
    contrasts = uncoded_states(design, noise, hit, settings.noisy), open_loop_states(design, noise)
    return LoopResult(design, code, coded, *contrasts, rms, cutoff(channel, settings.n), _verdict(settings, coded, rms))
