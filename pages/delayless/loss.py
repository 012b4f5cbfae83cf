"""Four codes at one sum rate, against packet loss."""

from components.controls import CHANNEL
from components.figures.delayless import DETAILS, LOOP, RUNS, SECTION, SOURCE, CostScale, Sent
from components.page import Job, Page
from components.performance import performance_table, ratio_text
from components.view import Table, View, exactly, number
from engine.delayless.several.coded import CodedLoop
from engine.errors import Action
from engine.studies.delayless import loss as study
from engine.studies.delayless.comparison import Contender, LossResult, percent
from engine.studies.delayless.contenders import NAMES
from engine.studies.delayless.loss import Designed, Simulated
from engine.studies.delayless.loss_settings import LossSettings
from pages.delayless import loss_figures as draw
from pages.delayless.downloads import downloads


def _cells(entry: Contender, scale: CostScale) -> list[str]:
    if isinstance(entry.loop, CodedLoop):
        own = [str(len(entry.loop.codes))]
    else:
        own = [number(entry.exact.radius, 4), number(entry.loop.code.step, 4)]
    limit = exactly(percent(entry.critical), 100 * entry.critical) if entry.critical < 1 else "none"
    return [scale.text(entry.exact.output_variance), number(entry.sum_rate, 4), *own, limit]


def codes_table(settings: LossSettings, result: LossResult) -> Table:
    scale, own = CostScale.of(settings), ["Jump-system radius", "Step Δ"] if settings.single else ["Combinations"]
    head = ["Code", scale.title, "Bits on this link", *own, "Critical loss"]
    rows: list[list[str | Action]] = []
    for family, name in NAMES.items():
        if entry := result.contenders.get(family):
            rows.append([name, *_cells(entry, scale)])
        else:
            refusal = result.refused[family]
            blanks = ["–"] * (len(head) - 2)
            rows.append([f"{name}: {refusal.reason}", *blanks, refusal.actions[0] if refusal.actions else "–"])
    note = "A step's packets share the state of the burst channel."
    if not settings.bursty:
        note = "Here both erasure channels, of bits and of packets, mean that each packet is lost independently."
    if settings.fixed_filters:
        note += " Sum rates are equal without loss."
    return Table(f"At {percent(settings.mean_loss)} loss", head, rows, note)


def view(settings: LossSettings) -> View:
    result = study.run(settings)
    figures, tables = {"variance": draw.variances(settings, result)}, [codes_table(settings, result)]
    best = result.contenders[result.best].loop if result.best else None
    facts = {f"Ceiling for {settings.k} packets": percent(result.ceiling) if result.ceiling < 1 else "none"}
    if settings.single:
        facts["With a perfect link"] = number(result.least_variance, 4)
        if result.contenders:
            figures["radius"] = draw.radii(settings, result)
    elif isinstance(best, CodedLoop) and best.exact.error is not None:
        exact, family = best.exact, best.code.family
        sent = Sent(best.problem, best.combinations, exact.bits, best.exact.error)
        figures["shares"], sent_table = sent.shown("the best code")
        tables += [sent_table, performance_table(best.problem, {NAMES[family]: exact.performance})]
        facts = {"Cost": ratio_text(exact.performance.ratio)} | facts
        if settings.sampled:
            facts["Bits per second"] = number(exact.sum_rate / settings.sample_time)
    if result.refused:
        facts["Not drawn (see the table)"] = ", ".join(NAMES[family] for family in result.refused)
    return View(
        result.verdict,
        figures,
        facts,
        tables,
        downloads("Best code here", "delayless", best, settings.sum_rate, settings.seed) if best else [],
        status="Run simulates these codes. Design for me searches for a better one.",
    )


def show_points(settings: LossSettings, result: Simulated) -> View:
    status = f"{result.done} of {result.total} runs, {settings.samples:,} steps each"
    figures = draw.simulated(settings, result) if result.points else {}
    return View(result.verdict, figures, progress=result.done / result.total, status=status)


def show_front(settings: LossSettings, result: Designed) -> View:
    search, scale, best = result.search, CostScale.of(settings), result.search.best
    rows: list[list[str | Action]] = [
        [study.describe(c.loop.code), number(c.sum_rate), scale.text(c.output_variance), study.applying(c)]
        for c in reversed(search.front)
    ]
    head = ["Code", "Bits per step", scale.title, ""]
    return View(
        result.verdict,
        draw.front(settings, search),
        tables=[Table("The front: no cheaper design tried is better", head, rows)] if rows else [],
        downloads=downloads("Best design found", "delayless_found", best.loop, best.budget, settings.seed)
        if best
        else [],
        progress=search.done / search.total,
        status=f"{search.done} of {search.total} codes tried",
    )


HOW = r"""
Each step sends $N$ packets, and the decoder acts at once on those that arrive. **Repetition** sends one index $N$
times. **Independent encodings** quantise $N$ times with different dithers, and the decoder averages. **Multiple
descriptions** split one fine index into $N$ coarse ones. A **single description** puts all the bits in one packet. Each
code's step is set so that all take the same number of bits.

The number of arrivals $j$, with probability $p_j$, switches the loop between matrices $A_j$. Its variance is finite
exactly when the **jump-system radius**, the spectral radius of $\sum_j p_j\, A_j \otimes A_j$, is below 1. It then
follows from a Lyapunov equation. That is exact for dithered codes; for multiple descriptions it takes the quantiser's
error to be white. No fixed filters pass the **ceiling**

$$
p^N \max_i |\lambda_i|^2 = 1,
$$

over the poles $\lambda_i$. The single loop sends one number for all its unstable poles, so there their product
takes the place of the largest. With bursts, the curves keep the bursts' length and vary how often they start;
outside the channel's two loss levels, loss is independent.

**The scheme needs acknowledgements**, although the paper says otherwise: the encoder's filter $L_w$ runs on the decoded
value. Without them the single loop can assume that everything arrived, which breaks early, or send the plain
measurement to an observer at the decoder, which takes more bits.

Well before the critical loss the fourth moment diverges. A simulated variance is then usually far too low, and is drawn
with an open marker. **Loss-aware** filters are designed for the chosen link, and scale each decoded value by how much
its packet count deserves to be trusted. With every input and sensor the design is always loss-aware, and the curves
show what becomes of it on other links. **Design for me** tries every family, up to 5 packets, each ratio and twelve
rates up to your bits per step. Rates are means, and leave out packet headers.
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
        *LOOP,
        *(name for name in CHANNEL if name not in ("packets", "flip", "snr_db")),
        *("sum_rate", "k", "ratio", "feedback", "policy", "filters"),
    ),
    more={"Plant details": DETAILS, "Advanced": ("snr", *RUNS)},
    presets=[
        Action("Two packets", _PAPER | {"channel": "packet", "loss": 0.05, "k": 2, "ratio": 3, "sum_rate": 7.1}),
        Action("Bursts", _PAPER | _BURSTS),
        Action("No acknowledgements", _PAPER | {"channel": "packet", "loss": 0.1, "feedback": "unaware"}),
        Action("A quadrotor", {"plant": "quadrotor", "channel": "packet", "loss": 0.2, "k": 3, "sum_rate": 28}),
    ],
    figures={"variance": "main", "front": "wide", "shares": "wide", "radius": "wide", "rates": "wide"},
    jobs=[
        Job(study.simulate_codes, show_points, adds=True, warm={"samples": 10_000}),
        Job(study.design_for_me, show_front, "Design for me", adds=True, ignores=RUNS),
    ],
    how=HOW + SOURCE,
)
