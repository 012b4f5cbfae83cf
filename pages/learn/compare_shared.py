"""The comparison on the shared problem: the answer, what each scheme costs, and how many bits it takes."""

import numpy as np

from components import figures as fig
from components.figures.cost import cost_axis, cost_line
from components.performance import performance_table
from components.view import Cell, Download, Figure, Script, Table, View, number
from engine.checks import Floats
from engine.compare.contenders import Contender, Wrapped
from engine.compare.schemes import NAMES
from engine.compare.standings import Standings, allowed
from engine.studies.delayless.comparison import percent
from engine.studies.learn.compare import shared as study
from engine.studies.learn.compare.settings import CompareSettings
from engine.studies.learn.compare.shared import Comparison
from pages.learn.compare_figures import COLOURS, SYMBOLS, here_mark, loss_axis, winners

_TOP = 10.0  # Nobody would choose a scheme above this multiple, so the frame ends there.


def _ratios(result: Comparison, scheme: str, points: list[Standings]) -> Floats:
    costs = [point.scores[scheme].cost if scheme in point.scores else np.inf for point in points]
    return np.array(costs) / result.perfect_link


def _curves(
    result: Comparison, points: list[Standings], x: list[float], legend: bool
) -> tuple[list[fig.Trace], Figure]:
    ratios = {scheme: _ratios(result, scheme, points) for scheme in NAMES}
    y, traces = cost_axis(np.minimum(np.concatenate(list(ratios.values())), _TOP)), []
    for scheme, values in ratios.items():
        usable = scheme in allowed(result.here.acknowledged)
        style = {"dash": "solid" if usable else "dot", "width": 3.5 if scheme == result.here.winner else 1.6}
        curve = cost_line(x, values, y, NAMES[scheme], COLOURS[scheme], **style)
        marker = {"symbol": SYMBOLS[scheme], "size": 7, "color": COLOURS[scheme]}
        traces.append(curve | {"mode": "lines+markers", "marker": marker, "showlegend": legend})
    return traces, y


def loss_figure(settings: CompareSettings, result: Comparison) -> Figure:
    traces, y = _curves(result, result.curve, [point.loss for point in result.curve], legend=True)
    right = min(1.07 * max(result.losses[1], result.here.loss), 1.0)
    shapes = [here_mark(result.here.loss)]
    if result.ceiling < right and settings.channel in ("erasure", "packet"):
        shapes.append(fig.forbidden(result.ceiling, right, "None is stable"))
    caption = f"Mean cost on {settings.bits} bits, tuned to each loss. Arrows mark costs off the scale"
    if not settings.acknowledged:
        caption = f"Mean cost on {settings.bits} bits, tuned to each loss. The dotted schemes need acknowledgements"
    return fig.figure(caption, traces, loss_axis(settings, (0, right)), y, shapes=shapes)


def budget_figure(settings: CompareSettings, result: Comparison) -> Figure:
    budgets = [point.bits for point in result.by_budget]
    traces, y = _curves(result, result.by_budget, list(map(float, budgets)), legend=False)
    x = fig.axis("Bits per step", (0, 1.03 * budgets[-1]))
    caption = f"What more bits would buy at {percent(result.here.loss)} loss"
    return fig.figure(caption, traces, x, y, shapes=[here_mark(settings.bits)])


def _tuning(entry: Contender) -> str:
    if not isinstance(entry, Wrapped):
        count, ratio = len(entry.loop.codes), entry.loop.code.ratio
        words = "1 combination" if count == 1 else f"{count} combinations"
        return f"{words}, ratio {ratio}" if ratio > 1 else words
    if not (queue := entry.queue):
        return f"k = {entry.design.k}"
    packets = f"any {queue.needed} of {queue.used}" if queue.needed < queue.used else str(queue.used)
    return f"k = {entry.design.k}, in {packets} {'packet' if queue.used == 1 else 'packets'}, resent if lost"


def standings_table(settings: CompareSettings, result: Comparison) -> Table:
    here, rows = result.here, []
    for scheme in dict.fromkeys([*here.ranking, *here.scores, *NAMES]):
        row: list[Cell] = [NAMES[scheme], "no stable design", "", "", "no" if scheme == "anytime" else "yes"]
        if entry := here.scores.get(scheme):
            row[1:4] = number(entry.cost / result.perfect_link, 4), number(entry.bits, 3), _tuning(entry)
        if result.enough:
            least = result.enough.get(scheme, "not found yet")
            row.append(number(least) if isinstance(least, int) else least or "none")
        rows.append([*row, (entry and study.opening(settings, here, scheme)) or ""])
    head = ["Scheme", "Cost ÷ perfect link", "Bits spent", "Tuned to", "Needs a way back"]
    head += ["Bits to be within 5%", ""] if result.enough else [""]
    note = "Headers and acknowledgements are not charged. The delayless codes meet the budget on average."
    if settings.channel == "erasure":
        note += " Here bit erasures mean that each packet is lost independently."
    return Table(f"At {percent(here.loss)} loss and {here.bits} bits per step", head, rows, note)


def ladder_table(settings: CompareSettings, result: Comparison) -> Table:
    rows: list[list[Cell]] = [[number(rung.bits), rung.meaning, rung.page] for rung in result.ladder]
    if winner := result.here.winner:
        meaning = f"What the answer above spends, over all {settings.packet_count} packets and with this loss"
        rows.append([number(result.here.scores[winner].bits), meaning, ""])
    return Table("How many bits per step? What each page's number means", ["Bits", "Meaning", ""], rows)


def downloads(settings: CompareSettings, here: Standings) -> list[Download | Script]:
    """The winner's design, and a script for the best scheme that has one."""
    files: list[Download | Script] = []
    best = here.scores[here.winner] if here.winner else None
    if isinstance(best, Wrapped) and best.queue:
        label = "The answer's gain (u = K x), observers and quantisers"
        files.append(Download(label, "design", best.design.arrays(), answer=True))
    for scheme in dict.fromkeys(filter(None, [here.winner, *here.ranking])):
        if text := study.script(settings, here, scheme):
            label = f"{NAMES[scheme]}, as a sensor and a controller"
            return [*files, Script(label, f"{scheme}_design", text, answer=not files)]
    return files


def show(settings: CompareSettings, result: Comparison) -> View:
    here = result.here
    figures = {"cost": loss_figure(settings, result), "budget": budget_figure(settings, result)}
    if len(result.budgets) > 1:
        figures["map"] = winners(settings, result, "Faint cells are ties, where the simplest is shown")
    tables = [standings_table(settings, result), ladder_table(settings, result)]
    if here.winner and result.performance:
        tables.append(
            performance_table(settings.problem(), {NAMES[here.winner]: result.performance}, settings.noise_note)
        )
    status = f"{len(result.cells)} of {result.total} cells in the map below"
    progress = len(result.cells) / result.total
    return View(result.verdict, figures, {}, tables, downloads(settings, here), progress=progress, status=status)
