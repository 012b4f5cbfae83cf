"""The figures of the descriptions page."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from components import figures as fig
from components.figures.delayless import FAMILY_COLOURS, CostScale, db
from components.view import Figure, number
from engine.errors import Action
from engine.studies.delayless.codes import CodesResult, Subsets
from engine.studies.delayless.codes_settings import SWITCHES, CodesSettings

MULTIPLE, INDEPENDENT = FAMILY_COLOURS["multiple"], FAMILY_COLOURS["independent"]
PACKETS = (fig.SKY, fig.ORANGE, fig.PURPLE, fig.OLIVE, fig.GREEN)
CELLS = ("#b5dcf2", "#f2d699", "#a0dcc9", "#e5c0d9")  # Opaque, so that dark digits show on both themes.
SUM_RATE = "Bits per step"


def _story(settings: CodesSettings, result: CodesResult) -> str:
    sample = result.sample
    whose = "The value" if settings.single else f"Combination {result.followed + 1}: the value"
    start = f"{whose} {number(settings.value, 7)} is sent as index {number(sample.index, 7)}. "
    if sample.decoded is None:
        return start + "Nothing arrives, so the decoder acts on its prediction"
    count = sum(sample.arrived)
    way = "With every packet, the decoder inverts the map and gets"
    if count < settings.k:
        way = "The only packet that arrives gives" if count == 1 else f"The {count} packets that arrive average to"
    error = abs(sample.decoded - settings.value)
    return f"{start}{way} {number(round(sample.decoded, 2), 9)}, off by {error:.2f}"


def _ticks(places: list[tuple[Any, int]]) -> fig.Trace:
    """Upright strokes, shorter on row 0. One broken line draws far quicker than a marker for each."""
    x, row = np.transpose(places)
    half = np.where(row == 0, 0.08, 0.15)
    y = np.column_stack([row - half, row + half, np.full(len(x), np.nan)])
    return fig.decoration(fig.line(np.repeat(x, 3), y.ravel().round(2), "", fig.GREY, width=1, hoverinfo="skip"))


def journey(settings: CodesSettings, result: CodesResult) -> Figure:
    """One value on its way: a number line for the fine quantiser, each packet and the decoder."""
    sample, table, k, r = result.sample, result.assignment, settings.k, settings.ratio
    centre = round(sample.index / table.period) * table.period
    reach = max(int(np.abs(table.table).max()), table.period // 2) + r // 2 + 1
    fine = np.arange(centre - reach, centre + reach + 1)
    coarse, rows = fine[fine % r == 0], np.arange(1, k + 1)
    quiet: dict[str, Any] = {"hoverinfo": "skip"}
    traces = [
        _ticks([(place, row) for row in range(k + 1) for place in (coarse if row else fine)]),
        fig.line([settings.value] * 2, [-0.5, k + 1.4], "Value to send", dash="dot", width=1.5, **quiet),
    ]
    decoded = 0.0 if sample.decoded is None else sample.decoded
    paths = [(a, row) for a, row, here in zip(sample.descriptions, rows, sample.arrived, strict=True) if here]
    x = [end for a, _ in paths for end in (a, decoded, None)]
    y = [end for _, row in paths for end in (row, k + 1, None)]
    traces.append(fig.line(np.array(x, float), np.array(y, float), "", fig.tint(fig.GREY, 0.45), width=1.5, **quiet))
    labels = [
        f"{number(a, 7)} (bits {bits})" if here else f"{number(a, 7)} (lost)"
        for a, bits, here in zip(sample.descriptions, sample.packets, sample.arrived, strict=True)
    ]
    marks = {
        "size": 18,
        "color": [PACKETS[i] if here else fig.LOST for i, here in enumerate(sample.arrived)],
        "symbol": ["circle" if here else "x" for here in sample.arrived],
    }
    toggles = [Action("", {name: not here}) for name, here in zip(SWITCHES, sample.arrived, strict=False)]

    def words(places: ArrayLike, text: list[str]) -> dict[str, Any]:
        """Labels lean away from the value's line, unless that would push them out of the frame."""
        at = np.asarray(places)
        left = np.where(abs(at - centre) > 0.45 * reach, at > centre, at <= settings.value)
        sides = np.where(left, "top left", "top right")
        return {"mode": "markers+text", "text": text, "textposition": sides, "textfont": {"size": 14}}

    hover = "Click to lose or restore this packet<extra></extra>"
    index = words([sample.index], [number(sample.index, 7)]) | quiet
    packets = words(sample.descriptions, labels)
    packets.update(marker=marks, customdata=toggles, hovertemplate=hover)
    traces += [fig.points([sample.index], [0], size=12, symbol="square", **index)]
    traces += [fig.points(sample.descriptions, rows, **packets)]
    if sample.decoded is not None:
        label = words([decoded], [number(round(decoded, 2), 9)]) | quiet
        traces.append(fig.points([decoded], [k + 1], "Decoded", MULTIPLE, symbol="diamond", size=18, **label))
    unit = f"Value, in fine steps of Δ = {number(result.code.step, 4)}"
    names = ["Fine index", *(f"Packet {row}" for row in rows), "Decoded"]
    return fig.figure(
        _story(settings, result),
        traces,
        fig.axis(unit, (centre - reach, centre + reach), showgrid=False),
        fig.axis("", (k + 1.4, -0.7), tickvals=list(range(k + 2)), ticktext=names, fixedrange=True),
    )


def ratio_tradeoff(settings: CodesSettings, result: CodesResult) -> Figure:
    """Bits on the left and noise on the right, both against the nesting ratio."""
    found, k = result.by_ratio, settings.k
    ratios, noises = found.ratios, db(found.noises)
    dots: dict[str, Any] = {"mode": "lines+markers", "customdata": [Action("", {"ratio": int(r)}) for r in ratios]}
    right: dict[str, Any] = {"xaxis": "x2", "yaxis": "y2"}
    ring: dict[str, Any] = {"symbol": "circle-open", "size": 16, "hoverinfo": "skip", "legendgroup": "Your ratio"}
    traces = [
        fig.line(ratios, found.sum_rates.round(3), SUM_RATE, MULTIPLE, showlegend=False, **dots),
        fig.decoration(fig.points([settings.ratio], [result.rates.sum_rate], **ring)),
    ]
    for count, name, colour, side in ((1, "One packet", fig.ORANGE, "bottom"), (k, "All packets", fig.GREEN, "top")):
        heights = noises[:, count - 1]
        traces += [
            fig.line(ratios, heights, name, colour, showlegend=False, legendgroup=name, **dots, **right),
            fig.label(ratios[2], heights[2] + (2 if side == "top" else -2), name, colour, f"{side} right", name)
            | right,
            fig.decoration(fig.points([settings.ratio], db([result.code.noise[count - 1]]), **ring, **right)),
        ]
    span = ratios[0] - 0.8, ratios[-1] + 0.8
    shapes = []
    if found.coarsest < ratios[-1]:
        coarse = fig.shade(max(found.coarsest, span[0]), span[1], "", fig.GREY)
        shapes = [coarse, coarse | {"xref": "x2"}]
    caption = "At this fine step, a larger nesting ratio trades bits for noise when packets are lost"
    return fig.figure(
        caption + (". Grey is too coarse to judge" if shapes else ""),
        traces,
        fig.axis("Nesting ratio r", span, tickvals=ratios, tickangle=0, domain=[0, 0.46]),
        fig.axis(SUM_RATE),
        xaxis2=fig.axis("Nesting ratio r", span, tickvals=ratios, tickangle=0, domain=[0.54, 1], anchor="y2"),
        yaxis2=fig.axis("Noise (dB)", anchor="x2", side="right"),
        shapes=shapes,
    )


def nearby_map(result: CodesResult) -> Figure:
    """The index map as a table, so that its columns can be read and compared."""
    table, index = result.assignment, result.sample.index
    indices = index + np.arange(-5, 6)
    cells = table.encode(indices).T
    grid = {
        "type": "heatmap",
        "x": indices,
        "y": np.arange(1, table.k + 1),
        "z": cells // table.ratio % 4,  # Equal descriptions share a colour.
        "zmin": 0,
        "zmax": 3,
        "colorscale": [[place / 3, shade] for place, shade in enumerate(CELLS)],
        "text": cells,
        "texttemplate": "%{text}",
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
        "hovertemplate": "Index %{x}, packet %{y}: %{text}<extra></extra>",
    }
    across, down = index + np.array([-0.5, 0.5, 0.5, -0.5, -0.5]), 0.5 + table.k * np.array([0, 0, 1, 1, 0])
    return fig.figure(
        "The map near your value: no two columns are alike",
        [grid, fig.line(across, down, "", MULTIPLE, width=3, hoverinfo="skip")],
        fig.axis("Fine index", (index - 5.5, index + 5.5), showgrid=False),
        fig.axis("Packet", (table.k + 0.55, 0.45), dtick=1, showgrid=False),
    )


def _packets_axis(k: int) -> dict[str, Any]:
    return fig.axis("Packets received", (0.7, k + 0.3), dtick=1)


def noise(settings: CodesSettings, result: CodesResult) -> Figure:
    counts, exact, formula = np.arange(1, settings.k + 1), db(result.code.noise), db(result.formula)
    traces = [
        fig.line(counts, exact, "Exact", MULTIPLE, mode="lines+markers"),
        fig.line(counts, formula, "Approximate noise (formula 39)", fig.ORANGE, dash="dash"),
    ]
    low, high, limit = exact[-1] - 2, max(exact[0], formula[0]) + 4, float(db(result.noise_limit))
    shapes = [fig.shade(max(limit, low), high, "SNR below the floor", along="y")] if limit < high - 2 else []
    axes = _packets_axis(settings.k), fig.axis("Noise variance (dB)", (low, high))
    return fig.figure("More packets, less noise", traces, *axes, shapes=shapes)


def efficiency(settings: CodesSettings, result: CodesResult) -> Figure:
    curve, limit = result.efficiencies, 1 / settings.k
    ends = [0, max(curve.sum_rates[-1], result.rates.sum_rate)]
    traces = [
        fig.line(curve.sum_rates.round(2), curve.efficiencies.round(3), "Any step", MULTIPLE),
        fig.line(ends, [limit] * 2, f"Limit 1/{settings.k}", fig.GREY, dash="dash"),
        fig.points([result.rates.sum_rate], [result.efficiency], "Your step", size=11),
    ]
    axes = fig.axis(SUM_RATE), fig.axis("Efficiency", rangemode="tozero")
    return fig.figure(f"As the step shrinks, efficiency falls to 1/{settings.k} (Lemma 6)", traces, *axes)


def correlated(settings: CodesSettings, result: CodesResult) -> Figure:
    assert result.lemmas and result.correlations is not None and result.correlated_rates is not None
    bounds, grid = result.lemmas, result.correlations.round(4)
    traces = [
        fig.line(grid, result.correlated_rates.round(3), "Correlated", MULTIPLE),
        fig.line(grid[[0, -1]], [bounds.independent_sum_rate] * 2, "Independent", INDEPENDENT, dash="dash"),
        fig.points([settings.correlation], [bounds.correlated_sum_rate], "Your ρ", size=11),
    ]
    caption = f"Least bits if any {settings.needed} of {settings.k} packets must do (Lemmas 2 and 5)"
    return fig.figure(caption, traces, fig.axis("Noise correlation ρ"), fig.axis(SUM_RATE))


def measured_noise(settings: CodesSettings, result: Subsets) -> Figure:
    own = [row for row in result.averages if row.step == result.step]
    trace = fig.points([row.size for row in own], db([row.noise for row in own]), "Measured", symbol="x", size=10)
    return fig.figure("Measured noise", [trace], _packets_axis(settings.k), fig.axis("Noise variance (dB)"))


def subsets(settings: CodesSettings, result: Subsets) -> Figure:
    traces = []
    for size in sorted({row.size for row in result.averages}):
        rows = sorted((row for row in result.averages if row.size == size), key=lambda row: row.step)
        x, y = [row.sum_rate for row in rows], db([row.output_variance for row in rows])
        style: dict[str, Any] = {"mode": "lines+markers", "text": [f"Δ = {row.step:.3g}" for row in rows]}
        name = f"{size} of {settings.k} packets"
        traces.append(fig.line(x, y, name, fig.SERIES[size - 1], dash=fig.DASHES[(size - 1) % 4], **style))
    caption = "The same packets always arrive, at five steps (the study of the paper's Figure 6)"
    return fig.figure(caption, traces, fig.axis(SUM_RATE), CostScale.of(settings).axis())
