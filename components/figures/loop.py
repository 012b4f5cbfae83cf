"""The figure of a running loop, which the home page and the loop page share."""

from typing import Any

import numpy as np

from components import figures as fig
from components.view import Figure
from engine.checks import Floats
from engine.studies.anytime.loop import LoopResult, LoopSettings

SOURCE = """
Source: Sukhavasi and Hassibi, *Anytime Reliable Codes for Stabilizing Plants over Erasure Channels*. Its
formulas were rebuilt from its prose, so every number here is calculated, not quoted.
"""


def time_axis(settings: LoopSettings) -> dict[str, object]:
    """Steps, with their length if they have one."""
    title = f"Step (of {settings.sample_time:g} s)" if settings.sampled else "Step"
    return fig.axis(title, (-0.5, settings.steps - 0.5))


def _path(name: str, values: Floats, edge: float, colour: str, rank: int, **style: Any) -> list[fig.Trace]:
    """A trajectory. Beyond the edge it becomes a row of arrows, as its swings would cover the whole plot."""
    steps, outside = np.arange(len(values)), np.abs(values) > edge
    shown = np.where(outside & np.roll(outside, 1), np.nan, np.clip(values, -edge, edge))
    arrows = fig.points(
        steps[outside],
        np.sign(values[outside]) * edge,
        colour=colour,
        size=6,
        legendgroup=name,
        text=[f"{name}: {value:.3g}" for value in values[outside]],
        hoverinfo="text",
    )
    arrows["marker"]["symbol"] = np.where(values[outside] > 0, "triangle-up", "triangle-down")
    path = fig.line(steps, shown, name, colour, legendrank=rank, legendgroup=name, **style)
    return [fig.exact(path, y=values), fig.decoration(arrows)]


def state_figure(settings: LoopSettings, result: LoopResult) -> Figure:
    """One state over time in its guaranteed set, beside the uncoded link and the open loop."""
    index, run = settings.state - 1, result.coded
    states, steps = run.states[:, index], np.arange(settings.steps)
    # Frame the ordinary motion, so that a run that escapes is seen to leave the picture.
    reach = max(
        min(1.3 * np.abs(states).max(), 12 * np.quantile(np.abs(states[:40]), 0.5)),
        1e-30,
    )
    traces, caption = (
        [],
        "The state, with the same noise and bad bits for all; arrows mark steps off the scale",
    )
    if result.design.seen[index]:
        centres, radii = run.centres[:, index], run.radii[:, index]
        reach = max(reach, min(1.3 * np.median(np.abs(centres) + radii), 30 * reach))
        low, high = (np.clip(edge, -50 * reach, 50 * reach) for edge in (centres - radii, centres + radii))
        name = "Filter's set" if settings.noisy else "Guaranteed set"
        band = fig.band(steps[: len(states)], low, high, name, fig.STATE, 0.25, legendrank=2)
        traces.append(fig.exact(band, low=centres - radii, high=centres + radii))
    else:
        caption += ". The output does not show this state, so it has no set"
    edge = 1.5 * reach
    traces += _path("Open loop", result.open_loop[:, index], edge, fig.OPEN_LOOP, 4, dash="dot")
    traces += _path("Uncoded link", result.uncoded[:, index], 0.96 * edge, fig.UNCODED, 3, width=1.5)
    traces += _path("Anytime code", states, 0.92 * edge, fig.STATE, 1)
    label = settings.signal_names("state")[settings.state]
    return fig.figure(caption, traces, time_axis(settings), fig.axis(label, (-1.03 * edge, 1.03 * edge)))
