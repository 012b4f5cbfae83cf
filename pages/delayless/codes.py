"""Multiple descriptions, one value at a time."""

from numpy.typing import ArrayLike

from components.figures.delayless import DETAILS, LOOP, RUNS, SECTION, SOURCE, CostScale, Sent, db
from components.page import Job, Page
from components.performance import performance_table, ratio_text
from components.view import Download, Table, View, number
from engine.delayless.lemmas import Lemmas
from engine.errors import Action
from engine.studies.delayless import codes as study
from engine.studies.delayless.codes import CodesResult, Subsets
from engine.studies.delayless.codes_settings import SWITCHES, CodesSettings
from pages.delayless import codes_figures as draw


def _counts(k: int) -> list[str]:
    return ["1 packet", *(f"{count} packets" for count in range(2, k + 1))]


def maps_table(settings: CodesSettings, result: CodesResult) -> Table:
    labels = settings.specs()["assignment"].options or {}
    rows = [
        [
            labels[key],
            *(number(noise, 4) for noise in table.noise),
            number(table.offset_cost, 4),
            "in use" if table is result.assignment else Action("Use", {"assignment": key}),
        ]
        for key, table in result.maps.items()
    ]
    source = "the paper's value" if settings.k <= 3 else "the limit of our maps: the paper gives none beyond 3 packets"
    note = (
        "The paper picks its map by the total offset of the descriptions' mean, which ignores how far apart they lie. "
        f"The approximate noise (formula 39) uses ψ = {result.psi:.5g}, {source}."
    )
    head = ["Map", *_counts(settings.k), "Total offset (formula 36)", ""]
    return Table("Noise of each map, in Δ²", head, rows, note)


def counts_table(settings: CodesSettings, result: CodesResult) -> Table:
    scale = CostScale.of(settings)
    rows = [
        [label, scale.text(outcome.cost), number(outcome.sum_rate)]
        for label, outcome in zip(_counts(settings.k), result.outcomes, strict=True)
    ]
    note = "With fewer packets than must suffice, the signals grow, and the bits with them."
    return Table("If the same number arrive in every step", ["Arriving", scale.title, "Bits per step"], rows, note)


def lemma_table(settings: CodesSettings, bounds: Lemmas) -> Table:
    needed = settings.needed
    pairs = {
        "Most noise in one description (Lemmas 1 and 5)": (bounds.independent_noise, bounds.correlated_noise),
        "Least sum rate, in bits (Lemmas 2 and 5)": (bounds.independent_sum_rate, bounds.correlated_sum_rate),
        "Efficiency at that rate (Lemma 3)": (bounds.independent_efficiency, float("nan")),
    }
    for count in range(needed, settings.k + 1):
        variances = bounds.independent_variance[count - 1], bounds.correlated_variance[count - 1]
        pairs[f"{settings.cost_name.capitalize()} from {count} of {settings.k} (Lemma 4)"] = variances
    return Table(
        f"Bounds for any ({settings.k}, {needed}) stabilising code",
        ["", "Independent noise", f"Correlation {number(settings.correlation)}"],
        [[label, *(number(value, 4) for value in pair)] for label, pair in pairs.items()],
        "The least rate with independent noise (Lemma 2) is corrected to use |S − 1|². The rate with correlated noise "
        "(Lemma 5) allows binning, so it can be lower.",
    )


def view(settings: CodesSettings) -> View:
    result = study.run(settings)
    figures = {
        "journey": draw.journey(settings, result),
        "ratio": draw.ratio_tradeoff(settings, result),
        "map": draw.nearby_map(result),
        "noise": draw.noise(settings, result),
        "efficiency": draw.efficiency(settings, result),
    }
    whose = "Sum rate of the packets" if settings.single else f"Sum rate of combination {result.followed + 1}"
    facts = {
        whose: f"{number(result.rates.sum_rate)} bits",
        "Entropy": f"{number(result.rates.entropy)} bits",
        "Efficiency": number(result.efficiency, 2),
    }
    tables = [maps_table(settings, result)]
    if result.lemmas:
        figures["correlation"] = draw.correlated(settings, result)
        facts["Signal variance"] = number(result.signal_variance)
        tables.append(lemma_table(settings, result.lemmas))
    elif (enough := result.outcomes[settings.needed - 1]).error is not None:
        loop, name = enough.loop, f"With {_counts(settings.k)[settings.needed - 1]}"
        sent = Sent(loop.problem, loop.combinations, enough.bits, enough.error)
        figures["shares"], sent_table = sent.shown("the code")
        facts = {"Cost": ratio_text(enough.performance.ratio)} | facts
        performance = performance_table(loop.problem, {name: enough.performance})
        tables = [sent_table, counts_table(settings, result), *tables, performance]
    table = result.assignment
    arrays: dict[str, ArrayLike] = {
        "indices": table.values,
        "descriptions": table.table,
        "ratio": table.ratio,
        "step": result.code.step,
    }
    return View(
        result.verdict,
        figures,
        facts,
        tables,
        [Download("Index map", "delayless_map", arrays)],
        status="Run closes the loop with every fixed subset of packets.",
    )


def show(settings: CodesSettings, result: Subsets) -> View:
    rows: dict[float, list[str]] = {}
    for row in sorted(result.averages, key=lambda row: (-row.step, row.size)):
        printed = f" ({result.published[row.step][row.size - 1]:.2f})" if result.published else ""
        cells = rows.setdefault(row.step, [number(row.step), *["–"] * settings.k])
        cells[row.size] = f"{db(row.noise):.2f}{printed}".replace("-", "−")
    note = "In brackets: as published in the paper's Table 2." if result.published else ""
    figures = {"noise": draw.measured_noise(settings, result)}
    if settings.single:
        figures["subsets"] = draw.subsets(settings, result)
    return View(
        result.verdict,
        figures if result.averages else {},
        tables=[Table("Measured noise (dB)", ["Step Δ", *_counts(settings.k)], list(rows.values()), note)],
        progress=result.done / result.total,
        status=f"{result.done} of {result.total} runs, {settings.samples:,} steps each; the results are below",
    )


HOW = r"""
The signal is rounded to a multiple of the fine step $\Delta$. An **index map** turns that index into $N$
**descriptions**, each a multiple of the **nesting ratio** $r$, and each goes out as a Huffman word in its own packet.
No two indices share all $N$ descriptions, so with every packet the decoder recovers the index. With fewer it averages
what it has. A larger $r$ makes the packets shorter and each one alone worse. The paper approximates the noise from $j$
packets (formula 39) as

$$
\sigma_j^2 \approx \frac{\Delta^2}{12}\Big(1 + \frac{N-j}{2Nj}\, r^{2N/(N-1)}\, \psi^2\Big).
$$

It gives $\psi$ for $N = 2$ and $3$; for $4$ and $5$ we use the limit of our own maps at large $r$. The exact curve
averages over one period of the map, for a signal spread evenly over it. Our maps minimise the noise of one
description, by a linear assignment.

A code is **$(N, N')$ stabilising** if any $N'$ packets give an SNR above the loop's floor. That is a promise about the
bit rate: nothing is ever clipped, so with fewer packets the signal grows and the loop stays stable at a higher cost.
**Efficiency** is the rate of one description as good as all $N$, over the sum rate. Negatively correlated noises cancel
in the average, which is what a good map achieves (Lemma 5).

With every input and sensor, each combination has its own fine step, in units of its standard deviation. The steps are
chosen for the least cost within your bits per step when just $N'$ packets arrive.
"""


def _table(label: str, k: int, needed: int, ratio: int, step: float, value: float) -> Action:
    code = {"k": k, "needed": needed, "ratio": ratio, "step": step, "value": value, "correlation": -0.2}
    return Action(label, {"plant": "delayless", "assignment": "paper", **code})


PAGE = Page(
    route="/delayless/codes",
    section=SECTION,
    order=1,
    name="Descriptions",
    question="How do descriptions and the nesting ratio work?",
    settings=CodesSettings,
    view=view,
    controls=(*LOOP, "value", *SWITCHES, "k", "needed", "ratio", "sum_rate", "combination", "step", "assignment"),
    more={"Plant details": DETAILS, "Advanced": ("correlation", "snr", *RUNS)},
    presets=[
        _table("Any 2 of 3 packets (Table 1)", 3, 2, 7, 1.3856, 9.3),
        _table("Any 1 of 2 packets (Table 3)", 2, 1, 3, 1.33, 2.2),
        _table("Any 1 of 3 packets (Table 3)", 3, 1, 3, 1.33, 2.2),
    ],
    figures={
        "journey": "upper",
        "ratio": "lower",
        "map": "half",
        "noise": "half",
        "subsets": "wide",
        "efficiency": "half",
        "correlation": "half",
        "shares": "half",
    },
    jobs=[Job(study.measure, show, adds=True, ignores=("value", *SWITCHES, "correlation"), warm={"samples": 10_000})],
    how=HOW + SOURCE,
)
