"""The figure of a running loop, which the home page and the loop page share."""

from typing import Any

import numpy as np

from components import figures as fig
from components.view import Figure, number
from engine.checks import Floats
from engine.studies.anytime.loop import LoopResult, LoopSettings

SOURCE = """
Source: Sukhavasi and Hassibi, *Anytime Reliable Codes for Stabilizing Plants over Erasure Channels*. The text that
we have lacks its formulas and its examples' values, so every number here is calculated, not quoted.
"""
BLOCK_CODE = fig.PURPLE


def time_axis(settings: LoopSettings) -> dict[str, object]:
    """Steps, with their length if they have one."""
    title = f"Step (of {settings.sample_time:g} s)" if settings.sampled else "Step"
    return fig.axis(title, (-0.5, settings.steps - 0.5))


def _path(name: str, values: Floats, count: int, edge: float, colour: str, rank: int, **style: Any) -> list[fig.Trace]:
    """A trajectory. Beyond the edge it becomes a row of arrows, as its swings would cover the whole plot."""
    # A run that diverged is not simulated further, but it stays off the scale.
    values = np.append(values, np.full(count - len(values), np.copysign(np.inf, values[-1])))
    steps, outside = np.arange(count), np.abs(values) > edge
    shown = np.where(outside & np.roll(outside, 1), np.nan, np.clip(values, -edge, edge))
    arrows = fig.points(
        steps[outside],
        np.sign(values[outside]) * edge,
        colour=colour,
        size=6,
        legendgroup=name,
        text=[f"{name}: {number(value)}" for value in values[outside]],
        hoverinfo="text",
    )
    arrows["marker"]["symbol"] = np.where(values[outside] > 0, "triangle-up", "triangle-down")
    path = fig.line(steps, shown, name, colour, legendrank=rank, legendgroup=name, **style)
    return [fig.exact(path, y=values), fig.decoration(arrows)]


def _reach(result: LoopResult, index: int) -> float:
    """The size of the ordinary motion, so that a run that escapes is seen to leave the picture."""
    sizes = np.abs(result.coded.states[:, index])
    ordinary = sizes[:40] if result.coded.diverged else sizes
    return float(min(sizes.max(), 10 * np.median(ordinary)) or sizes.max() or 1.0)


def state_figure(settings: LoopSettings, result: LoopResult) -> Figure:
    """One state over time in its guaranteed set, beside the block code, the uncoded link and the open loop."""
    index, run = settings.state - 1, result.coded
    centres, radii, reach = run.centres[:, index], run.radii[:, index], _reach(result, index)
    signal, usual = result.design.problem.states[index], float(np.median(radii))
    traces, caption = [], "The same noise and bad bits for all; arrows mark steps off the scale"
    if usual <= 2 * reach:
        reach = max(reach, min(float(np.median(np.abs(centres) + radii)), 2 * reach))
        low, high = (np.clip(edge, -50 * reach, 50 * reach) for edge in (centres - radii, centres + radii))
        name = "Filter's set" if settings.noisy else "Guaranteed set"
        band = fig.band(np.arange(len(centres)), low, high, name, fig.STATE, 0.2, legendrank=2)
        traces.append(fig.exact(band, low=centres - radii, high=centres + radii))
    elif np.isfinite(usual):
        caption += f". The worst-case set, ±{number(usual, 2)} {signal.unit}".rstrip() + ", is too wide to draw"
    else:
        caption += ". The sensor does not show this state, so it has no set"
    edge, count = 1.5 * reach, settings.steps if run.diverged else len(run.states)
    traces += _path("Open loop", result.open_loop[:, index], settings.steps, edge, fig.OPEN_LOOP, 5, dash="dot")
    traces += _path("Uncoded link", result.uncoded[:, index], settings.steps, 0.95 * edge, fig.UNCODED, 4, width=1.5)
    traces += _path("Anytime code", run.states[:, index], count, 0.85 * edge, fig.STATE, 1, width=2.5)
    traces += _path(
        "Block code", result.block[:, index], settings.steps, 0.9 * edge, BLOCK_CODE, 3, width=1.5, dash="dash"
    )
    return fig.figure(caption, traces, time_axis(settings), fig.axis(signal.title, (-1.03 * edge, 1.03 * edge)))
