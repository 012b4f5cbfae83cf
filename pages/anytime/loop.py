"""One run of the real loop."""

import numpy as np

from components import figures as fig
from components.controls import CHANNEL, NOISE, PLANT, SIGNALS
from components.figures.loop import SOURCE, state_figure, time_axis
from components.page import Page
from components.view import Download, Figure, View, number
from engine.anytime.loop.run import Run
from engine.studies.anytime import loop as study
from engine.studies.anytime.loop import LoopSettings

# Each class of erased bit: the longest wait in it, its name and its colour.
WAITS = [
    (0, "Recovered at once", fig.tint(fig.GREY, 0.4)),
    (1, "1 step later", fig.SKY),
    (3, "2 or 3 steps later", fig.DELAY),
    (1e9, "Later still", fig.ORANGE),
    (np.inf, "Not recovered", fig.LOST),
]


def delay_figure(settings: LoopSettings, run: Run) -> Figure:
    fill = {"fill": "tozeroy", "fillcolor": fig.tint(fig.DELAY, 0.3)}
    trace = fig.line(np.arange(len(run.delays)), run.delays, colour=fig.DELAY, shape="hvh", width=1.5, **fill)
    longest = max(int(run.delays.max()), 2)
    steps = fig.axis("Delay (steps)", (0, 1.1 * longest), dtick=max(1, longest // 3))
    return fig.figure("Decoding delay: the age of the oldest missing or wrong bit", [trace], time_axis(settings), steps)


def work_figure(settings: LoopSettings, work: np.ndarray) -> Figure:
    trace = fig.line(np.arange(len(work)), work, colour=fig.OLIVE, shape="hvh", width=1.5)
    budget = fig.shade(settings.budget, 3 * settings.budget, "Over budget", along="y")
    paths = fig.axis("Paths", (0.8, 3 * settings.budget), log=True, dtick=1)
    return fig.figure("The stack decoder's work: paths extended", [trace], time_axis(settings), paths, shapes=[budget])


def bit_figure(settings: LoopSettings, run: Run) -> Figure:
    classes = np.searchsorted([longest for longest, _, _ in WAITS], run.waits)
    scale = [[(index + end) / len(WAITS), colour] for index, (*_, colour) in enumerate(WAITS) for end in (0, 1)]
    picture = {
        "type": "heatmap",
        "z": np.where(run.hit.T, classes, np.nan),
        "y0": 1,
        "zmin": -0.5,
        "zmax": len(WAITS) - 0.5,
        "colorscale": scale,
        "showscale": False,
        "hoverongaps": False,
        "hovertemplate": "Step %{x}, bit %{y}<extra></extra>",
    }
    keys = [fig.points([np.nan], [np.nan], name, colour, symbol="square", size=11) for _, name, colour in WAITS]
    return fig.figure(
        f"Every {'flipped' if settings.noisy else 'erased'} bit, coloured by when its step was recovered",
        [picture, *keys],
        time_axis(settings) | {"showgrid": False},
        fig.axis("Bit of the codeword", (0.5, settings.n + 0.5), showgrid=False),
    )


def view(settings: LoopSettings) -> View:
    result = study.run(settings)
    run, design = result.coded, result.design
    figures = {
        "state": state_figure(settings, result),
        "delay": delay_figure(settings, run),
        "bits": bit_figure(settings, run),
    }
    facts = {
        "Bits flipped" if settings.noisy else "Bits erased": f"{run.hit.sum():,} of {run.hit.size:,}",
        "Wrong messages": str(run.wrong_messages),
        "Steps outside the set": f"{run.escapes} of {len(run.states)}",
        "Bin width δ": number(design.model.bin_width) if design.model.bin_width else "adaptive",
        "Controller": "deadbeat" if design.deadbeat else "LQR",
    }
    if run.work is not None:
        figures["work"] = work_figure(settings, run.work)
        facts["Cutoff rate"] = f"{number(result.cutoff)} bits per step"
        facts["Paths per step"] = f"{number(run.work.mean())} on average"
    controller = {"K": design.model.gain @ design.model.transform, "T": design.model.transform, "a": design.model.a}
    downloads = [
        Download("The gain (u = K x) and the companion form (z = T x)", "controller", controller),
        Download("The code's parity-check blocks", "code", lambda: {"H": result.code.blocks}),
    ]
    return View(result.verdict, figures, facts, downloads=downloads)


HOW = r"""
1. **Quantiser.** The observer turns the measurement into $k$ bits. If it knows the input, it splits the interval in
   which the measurement must lie into $2^k$ bins. If not, it sends $\lfloor y/\delta \rfloor \bmod 2^k$.
2. **Encoder.** It adds $n-k$ parity bits so that $H_1 c_t + H_2 c_{t-1} + \dots = 0$ over GF(2), with random
   blocks $H_i$. Every codeword therefore protects all earlier ones.
3. **Decoder.** Algorithm 1 solves those equations for the oldest erased bits as soon as they are determined. It
   may be late, but it is never wrong. Acknowledgements let both ends forget what has been recovered.
4. **Filter.** A box or an ellipsoid holds every state that fits the recovered measurements, and grows while the
   decoder waits. It lives in companion coordinates; the band is its shadow on the state that you chose.
5. **Controller.** State feedback on the set's centre: deadbeat if $B$ is invertible, otherwise LQR with unit weights.

When bits are **flipped** or noisy, a stack decoder takes the place of Algorithm 1, in the manner of Khina, Halbawi and
Hassibi, *(Almost) Practical Tree Codes*. It extends the likeliest path of the code tree, within a budget per step, and
keeps up on average only below the **cutoff rate**. It may revise earlier decisions; the filter then rewinds and runs
forward again. Until then the set can be wrong, so it is no guarantee.

The **uncoded link** has the same quantiser, filter and controller, but sends its $k$ bits bare and drops a sample
when any of them is erased; a flip goes unnoticed.
One run proves nothing about stability: long delays are rare, and they decide it.
"""

PAGE = Page(
    route="/anytime/loop",
    section="Anytime codes",
    order=1,
    name="One run",
    question="What does one run look like, down to the erased bits?",
    settings=LoopSettings,
    view=view,
    controls=(*PLANT, *CHANNEL, "n", "k", "filter", "knows_input", "bin_width", "state", "seed"),
    more={"Plant details": (*SIGNALS, *NOISE), "Advanced": ("steps", "ack_every", "budget", "density")},
    figures={"state": "wide", "delay": "strip", "work": "strip", "bits": "wide"},
    how=HOW + SOURCE,
)
