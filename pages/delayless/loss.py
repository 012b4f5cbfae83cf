"""Four codes at one sum rate, against packet loss."""

from numpy.typing import ArrayLike

from components.controls import CHANNEL, PLANT
from components.figures.delayless import DETAILS, RUNS, SECTION, SOURCE
from components.page import Job, Page
from components.view import Download, Table, View, number
from engine.delayless.loop import Loop
from engine.errors import Action
from engine.studies.delayless import loss as study
from engine.studies.delayless.comparison import LossResult, LossSettings, percent
from engine.studies.delayless.contenders import NAMES
from engine.studies.delayless.loss import Designed, Simulated
from pages.delayless import loss_figures as draw


def download(label: str, filename: str, loop: Loop) -> Download:
    code = loop.code
    arrays: dict[str, ArrayLike] = {"k": code.k, "step": code.step, "gains": loop.count_gains}
    if code.assignment:
        arrays |= {"ratio": code.ratio, "indices": code.assignment.values, "descriptions": code.assignment.table}
    if loop.feedback != "observer":  # That loop does not use F, Lw and Ly.
        arrays |= loop.design.filters.matrices()
    return Download(label, f"{filename}_{code.family}", arrays)


def codes_table(settings: LossSettings, result: LossResult) -> Table:
    rows: list[list[str | Action]] = []
    for family, name in NAMES.items():
        if entry := result.contenders.get(family):
            values = entry.exact.output_variance, entry.exact.radius, entry.sum_rate, entry.loop.code.step
            limit = percent(entry.critical) if entry.critical < 1 else "none"
            rows.append([name, *(number(value, 4) for value in values), limit])
        else:
            refusal = result.refused[family]
            rows.append([f"{name}: {refusal.reason}", *"––––", refusal.actions[0] if refusal.actions else "–"])
    note = "A sample's k packets share the state of the burst channel."
    if settings.channel != "bursts":
        note = "Here both erasure channels, of bits and of packets, mean that each packet is lost independently."
    if settings.filters == "fixed":
        note += " Sum rates are equal without loss."
    head = ["Code", settings.cost_name.capitalize(), "Radius", "Bits on this link", "Step Δ", "Critical loss"]
    return Table(f"At {percent(settings.mean_loss)} loss", head, rows, note)


def view(settings: LossSettings) -> View:
    result = study.run(settings)
    figures = {"variance": draw.variances(settings, result)}
    if result.contenders:
        figures["radius"] = draw.radii(settings, result)
    best = result.contenders[result.best].loop if result.best else None
    facts = {
        f"Ceiling for {settings.k} packets": percent(result.ceiling) if result.ceiling < 1 else "none",
        "With a perfect link": number(result.least_variance, 4),
    }
    if result.refused:
        facts["Not drawn (see the table)"] = ", ".join(NAMES[family] for family in result.refused)
    return View(
        result.verdict,
        figures,
        facts,
        [codes_table(settings, result)],
        [download("Best code here", "delayless", best)] if best else [],
        status="Run simulates these codes. Design for me searches for a better one.",
    )


def show_points(settings: LossSettings, result: Simulated) -> View:
    status = f"{result.done} of {result.total} runs, {settings.samples:,} samples each"
    figures = draw.simulated(settings, result) if result.points else {}
    return View(result.verdict, figures, progress=result.done / result.total, status=status)


def show_front(settings: LossSettings, result: Designed) -> View:
    search = result.search
    rows: list[list[str | Action]] = [
        [study.describe(c.loop.code), number(c.sum_rate), number(c.output_variance, 4), study.applying(c)]
        for c in reversed(search.front)
    ]
    head = ["Code", "Bits per sample", settings.cost_name.capitalize(), ""]
    return View(
        result.verdict,
        draw.front(settings, search),
        tables=[Table("The front: no cheaper design tried is better", head, rows)] if rows else [],
        downloads=[download("Best design found", "delayless_found", search.best.loop)] if search.best else [],
        progress=search.done / search.total,
        status=f"{search.done} of {search.total} codes tried",
    )


HOW = r"""
Each sample becomes $k$ packets, and the decoder acts at once on those that arrive. **Repetition** sends one index $k$
times. **Independent encodings** quantise $k$ times with different dithers, and the decoder averages. **Multiple
descriptions** split one fine index into $k$ coarse ones. A **single description** puts all the bits in one packet. Each
code's step is set so that all take the same number of bits.

The number of arrivals $j$, with probability $p_j$, switches the loop between matrices $A_j$. Its variance is finite
exactly when the **spectral radius** of $\sum_j p_j\, A_j \otimes A_j$ is below 1, and then follows from a Lyapunov
equation. That is exact for dithered codes; for multiple descriptions it takes the quantiser's error to be white. No
fixed filters pass the **ceiling**

$$
p^k \prod_i |\lambda_i|^2 = 1,
$$

over the unstable poles $\lambda_i$. With bursts, the curves keep the bursts' length and vary how often they start;
outside the channel's two loss levels, loss is independent.

**The scheme needs acknowledgements**, although the paper says otherwise: the encoder's filter $L_w$ runs on the decoded
value. Without them it can assume that everything arrived, which breaks early, or send the plain measurement to an
observer at the decoder, which takes more bits.

Well before the critical loss the fourth moment diverges. A simulated variance is then usually far too low, and is drawn
with an open marker. **Loss-aware** filters are designed for the chosen link, and scale each decoded value by how much
its packet count deserves to be trusted. **Design for me** tries them with every family, $k$ up to 5, ratio and twelve
rates up to your bits per sample. Rates leave out packet headers.
"""

_PAPER = {"plant": "delayless", "k": 3, "ratio": 7, "filters": "fixed", "policy": "predict", "feedback": "acknowledged"}
_BURSTS = {"channel": "bursts", "good_to_bad": 0.2, "bad_to_good": 0.8, "loss_good": 0, "loss_bad": 0.5}

PAGE = Page(
    route="/delayless/loss",
    section=SECTION,
    order=2,
    name="Packet loss",
    question="Which code is best at this packet loss, and where does each break?",
    settings=LossSettings,
    view=view,
    controls=(
        *PLANT,
        *(name for name in CHANNEL if name not in ("packets", "flip", "snr_db")),
        *("sum_rate", "k", "ratio", "feedback", "policy", "filters"),
    ),
    more={"Plant details": DETAILS, "Advanced": ("snr", *RUNS)},
    presets=[
        Action("Two packets", _PAPER | {"channel": "packet", "loss": 0.05, "k": 2, "ratio": 3, "sum_rate": 7.1}),
        Action("Bursts", _PAPER | _BURSTS),
        Action("No acknowledgements", _PAPER | {"channel": "packet", "loss": 0.1, "feedback": "unaware"}),
    ],
    figures={"variance": "main", "front": "wide", "radius": "wide", "rates": "wide"},
    jobs=[
        Job(study.simulate_codes, show_points, adds=True, warm={"samples": 10_000}),
        Job(study.design_for_me, show_front, "Design for me", adds=True, ignores=RUNS),
    ],
    how=HOW + SOURCE,
)
