"""The rate-exponent plane."""

from typing import Any

import numpy as np

from components import figures as fig
from components.controls import CHANNEL, PLANT, SIGNALS
from components.figures.loop import SOURCE
from components.page import Page
from components.view import Figure, Table, View, number
from engine.errors import Action
from engine.studies.anytime import tradeoff as study
from engine.studies.anytime.tradeoff import TradeoffResult, TradeoffSettings

CURVES = {
    "converse": ("Converse", fig.LIMIT, "solid"),
    "random_coding": ("Random coding", fig.BLUE, "solid"),
    "theorem_1": ("Theorem III.1", fig.ORANGE, "solid"),
    "theorem_2": ("Theorem III.2", fig.OLIVE, "dash"),
    "theorem_3": ("Theorem III.3", fig.SKY, "dashdot"),
}
DEMANDS = {
    "box": ("Box filter", None, "dash"),
    "ellipsoid": ("Ellipsoid filter", fig.PURPLE, "dashdot"),
    "limit": ("Limit", fig.GREY, "dot"),
}
QUALITY = {"loss": "ε = {:g}", "flip": "ε = {:g}", "loss_bad": "burst ε = {:g}", "snr_db": "{:g} dB"}


def plane(settings: TradeoffSettings, result: TradeoffResult) -> Figure:
    demands = [*result.demands.values(), result.demand]
    # The frame follows n and the plant but not the channel, so the curves move when its quality does.
    right = max(settings.n, settings.k, *(1.15 * demand.bits for demand in demands))
    packets = settings.packets if "packets" in settings.active() else settings.n  # Few packets allow little.
    top = max(min(0.8 * settings.n, 3 * packets), *(1.3 * demand.exponent for demand in demands))
    if np.isfinite(result.offered):
        top = max(top, 1.15 * result.offered)

    def capped(values: np.ndarray | float) -> np.ndarray:
        return np.minimum(values, 3 * top)

    x, y = result.overlap
    beyond = np.append(result.bits, [result.capacity, right, right, 0])
    ceiling = np.append(capped(result.curves["converse"]), [0, 0, 3 * top, 3 * top])
    guaranteed = fig.band(x, np.full(len(x), result.demand.exponent), capped(y), "Guaranteed", fig.SAFE, 0.3)
    traces = [fig.decoration(fig.area(beyond, ceiling, "", fig.LIMIT, 0.08)), fig.exact(guaranteed, high=y)]
    for key, (name, colour, dash) in CURVES.items():
        if (curve := result.curves.get(key)) is not None:
            traces.append(fig.exact(fig.line(result.bits, capped(curve), name, colour, dash=dash, width=2.5), y=curve))
    for key, (name, ink, dash) in DEMANDS.items():
        bits, exponent = result.demands[key].bits, result.demands[key].exponent
        corner = [bits, bits, right], [3 * top, exponent, exponent]
        edges = fig.line(*corner, name, ink, dash=dash, width=2.5 if key == settings.filter else 1.5)
        traces.append(fig.exact(edges, x=[bits], y=[exponent]))
    if settings.target:
        traces.append(fig.line([0, right], [settings.target] * 2, "Target", fig.SAFE, dash="dot"))
    picks = [Action("", {"k": k}) for k in result.usable]
    hover: dict[str, Any] = {"hovertemplate": "k = %{x}, nβ = %{y:.3g}<extra></extra>"}
    usable = fig.points(result.usable, capped(result.usable_exponents), "Usable k", fig.SAFE, size=9, **hover)
    yours = fig.points([settings.k], [min(result.offered, top)], "Your k", symbol="circle-open", size=18, **hover)
    traces += [
        fig.exact(usable | {"customdata": picks}, y=result.usable_exponents),
        fig.exact(yours | {"cliponaxis": False}, y=[result.offered]),
    ]
    label = {
        "text": "No code can reach here",
        "xref": "paper",
        "yref": "paper",
        "x": 0.98,
        "y": 0.97,
        "showarrow": False,
    }
    return fig.figure(
        "The channel offers what lies under its curves; the plant needs what lies above and right of its corner",
        traces,
        fig.axis("Message bits per step, k", (0, right)),
        fig.axis("Exponent nβ (bits per step)", (0, top)),
        annotations=[label],
    )


def view(settings: TradeoffSettings) -> View:
    result = study.run(settings)
    least = f" (k = {result.demand.least_k})"
    facts = {
        "Usable k": study.k_range(result.usable),
        "Least n with a guarantee": f"{result.least_n}{least}" if result.least_n else "none",
        "Worst channel with one": "none"
        if result.worst is None
        else QUALITY[str(result.quality)].format(result.worst) + least,
        "Capacity": f"{number(result.capacity)} bits per step",
    }
    if not result.quality:
        del facts["Worst channel with one"]
    rows = [
        [DEMANDS[key][0], number(demand.bits, 4), number(demand.exponent, 4)] for key, demand in result.demands.items()
    ]
    note = "" if settings.knows_input else "The observer does not know the input, so the filters need one spare bin."
    table = Table("What the plant needs, per step", ["Estimator", "k above", "nβ above"], rows, note)
    return View(result.verdict, {"plane": plane(settings, result)}, facts, [table])


HOW = r"""
Each step, $k$ message bits go out in $n$ channel uses. A code has **exponent** $\beta$ if the chance that a bit is
still undecoded after $d$ steps falls like $2^{-n\beta d}$. More message bits leave fewer for protection, so the
exponent falls as $k$ grows.

**The channel offers.** With the rate $R = k/n$, the Bhattacharyya parameter $\zeta$ and parity checks of density
$p$, Theorem III.2 gives

$$
\beta = H^{-1}(1-R)\,\Big[\log_2\tfrac1\zeta + \log_2\big((1-p)^{-(1-R)} - 1\big)\Big].
$$

Theorem III.1 is the case $p = 1/2$, and Theorem III.3 reaches higher rates when bits flip. These bounds are
loose: Gallager's **random coding** exponent, which is not in the paper and needs $p = 1/2$, is close to what
the ensemble page measures. No code beats the **converse** (sphere packing).

The theorems assume that bits fail independently. For packets and bursts only two curves are drawn, both
worked out for whole steps: random coding, and a converse (for bursts, the decay rate of a total outage).

**The plant needs** enough bits to undo its growth, and an exponent that outruns its growth while the decoder
waits. Let $a_i$ be the coefficients of its characteristic polynomial, $F$ its companion matrix and $\rho$ the
spectral radius. For a bounded $q$-th moment the **box** filter needs

$$
k > \log_2 \sum_i |a_i|, \qquad n\beta > q \log_2 \rho(|F|).
$$

The **ellipsoid** filter needs more bits but only $n\beta > q\log_2\rho(F)$. Coding every $\ell$-th step moves
both corners towards the **limit**, at the price of a slower loop. An observer that does not know the input needs
one spare bin. These conditions are sufficient: outside the green region there is no guarantee, which is not the
same as instability.
"""

PAGE = Page(
    route="/anytime/tradeoff",
    section="Anytime codes",
    order=0,
    name="Rate and exponent",
    question="Which rates and exponents stabilise this plant, and does this channel offer them?",
    settings=TradeoffSettings,
    view=view,
    controls=(*PLANT, *CHANNEL, "n", "k", "filter", "target", "density", "moment", "every"),
    more={"Advanced": ("bound", "knows_input", *SIGNALS)},
    figures={"plane": "main"},
    how=HOW + SOURCE,
)
