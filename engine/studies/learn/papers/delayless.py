"""J. Østergaard, "Stabilizing Error Correction Codes for Control over Erasure Channels".

The tables are in ``engine.delayless.paper``; the numbers here are those of the running text. Simulations have
the paper's million steps. Their tolerances allow for sampling, and the others for rounding.
"""

from functools import partial

from engine.delayless import paper
from engine.errors import Action
from engine.studies.learn.papers import delayless_findings as ours
from engine.studies.learn.papers.rows import Claim, Finding, Numbers, Row, Unavailable, diagrams, opens

_PLANT = {"plant": "delayless", "snr": paper.SNR}


def _codes(name: str, **more: object) -> Action:
    code = paper.CODES[name]
    shape = {"k": code.k, "needed": code.k - 1, "ratio": code.ratio, "step": round(code.step, 4)}
    return opens("/delayless/codes", **_PLANT, **shape, assignment="paper", **more)


def _loss(name: str, loss: float) -> Action:
    code, rate = paper.CODES[name], paper.TABLE_4_SUM_RATES[name]
    return opens("/delayless/loss", **_PLANT, channel="packet", loss=loss, k=code.k, ratio=code.ratio, sum_rate=rate)


_RATE, _MAP, _TWO, _THREE = opens("/delayless/rate", **_PLANT), _codes("md32"), _loss("md21", 0), _loss("md32", 0)
_TABLE_2 = [f"Δ = {step:.3g}, {size} of 3" for step in paper.TABLE_2_STEPS for size in (1, 2, 3)]
_TABLE_3 = (paper.TABLE_3_LEFT, paper.TABLE_3_RIGHT)
_RATES = paper.TABLE_4_SUM_RATES
_NOISES = (6.3, 25, 3.14)
_HUFFMAN_LOSS = 0.15
# Our readings of "coincides", in bits, and of "very good correspondence", as a share.
_SAME_RATE, _CLOSE = 0.05, 0.05

# fmt: off
ROWS = (
    diagrams("Figures 1, 2", _loss("md32", 0.1)),
    Row("Figures 3–6", "The plotted points", Unavailable("Our copy has the captions but no pictures."),
        ours.curves, _RATE),
    Row("Section 5.1", "Least bits per step, and least SNR", Numbers([2, 15], 1e-9), ours.floor, _RATE),
    Row("Figure 3", "Entropy above the bound", Numbers(0.25, 0.05, unit=" bit", digits=3),
        ours.entropy_gap, _RATE, slow=True),
    Row("Figure 3", "Huffman rate above the entropy", Claim(f"Under {_HUFFMAN_LOSS} bit."),
        partial(ours.huffman_gap, _HUFFMAN_LOSS), _RATE, slow=True),
    Row("Figure 3", "Extra rate of a Gaussian codebook", Claim("Practically none.", f"±{_SAME_RATE} bit"),
        partial(ours.gaussian_gap, _SAME_RATE), _RATE, slow=True),
    Row("Figure 3", "Whole gap to the bound", Numbers(0.4, 0.05, unit=" bit", digits=2),
        ours.total_gap, _RATE, slow=True),
    Row("Section 5.2", "SNR of independent encodings", Numbers([11, 22, 100], 0.5), ours.independent_snrs, _THREE),
    Row("Section 5.2", "One description at step 12", Claim("The loop is unstable."), ours.one_description, _RATE),
    Row("Figure 4", "Two packets, up to 20% loss", Claim("Both stabilising codes beat repetition."),
        ours.against_repetition, _loss("md21", 0.1)),
    Row("Figure 5", "Multiple descriptions",
        Claim("They beat independent encodings, except at very high loss.", "to half the critical loss"),
        ours.against_independent, _loss("md32", 0.2)),
    Row("Figures 4, 5", "Variance from the mean noise",
        Claim("The formula fits at low loss and fails at high loss.", f"±{_CLOSE:.0%}"),
        partial(ours.mean_noise_theory, _CLOSE), _loss("md32", 0.3)),
    Row("Table 1", "Descriptions of b = 27", Numbers([35, 28, 21]),
        lambda: Finding(paper.TABLE_1.encode([27])), _codes("md32", value=round(27 * paper.CODES["md32"].step, 2))),
    Row("Table 1", "Cost of the map", Claim("The map is chosen for the least cost (36)."),
        partial(ours.least_costs, paper.TABLE_1), _MAP),
    Row("Figure 6", "Fixed subsets", Claim("All are stable, and each further description helps."),
        ours.more_descriptions, _MAP, slow=True),
    Row("Table 2", "Measured noise", Numbers(paper.TABLE_2_MEASURED, 0.1, unit=" dB", labels=_TABLE_2),
        ours.measured_noise, _MAP, slow=True),
    Row("Table 2", "Noise by (39)", Numbers(paper.TABLE_2_FORMULA, 0.005, unit=" dB", labels=_TABLE_2),
        ours.formula_noise, _MAP),
    Row("Table 3", "Cost of the maps", Claim("Both are chosen for the least cost (36)."),
        partial(ours.least_costs, *_TABLE_3), _codes("md21", value=2.2)),
    Row("Section 5.3.2", "Noise with 2 of 3, 1 of 3 and 1 of 2", Numbers(_NOISES, [0.05, 0.5, 0.005], digits=3),
        partial(ours.design_noises, _NOISES[-1]), _MAP),
    Row("Section 5.3.2", "SNR with 2 of 3, 1 of 3 and 1 of 2", Numbers([22, 5, 42], 0.5),
        partial(ours.design_snrs, _NOISES[0]), _MAP),
    Row("Section 5.3.2", "Radius at 38, 39 and 40% loss", Numbers(list(paper.RADII.values()), 3e-4, digits=5),
        ours.radii, _loss("md32", 0.38)),
    Row("Section 5.3.2", "Loss limit from (43)", Numbers(100 * paper.CRITICAL_LOSS_43, 0.5, unit="%", digits=3),
        ours.limit_43, _loss("md32", paper.CRITICAL_LOSS_43)),
    Row("Section 5.4", "Measured var v", Numbers(120, 1), ours.signal_power, _THREE, slow=True),
    Row("Section 5.4", "Rate of the central quantiser", Numbers(4.51, 0.005, unit=" bits", digits=3),
        ours.central_rate, _MAP),
    Row("Table 4", "Sum rates of the stabilising codes",
        Numbers([_RATES[name] for name in ours.STABILISING], 0.03, unit=" bits"), ours.sum_rates, _THREE, slow=True),
    Row("Table 4", "Sum rate of two copies", Numbers(_RATES["rep21"], 0.03, unit=" bits"),
        partial(ours.repetition_rate, "rep21"), _TWO, slow=True),
    Row("Table 4", "Sum rate of three copies, whose step is not given", Numbers(_RATES["rep31"], 0.03, unit=" bits"),
        partial(ours.repetition_rate, "rep31"), _THREE, slow=True),
    Row("Table 4", "Sum rates by (40)", Numbers([7.00, 6.65], 0.01, unit=" bits"), partial(ours.rates_40, 6.67), _MAP),
    Row("Table 4", "Efficiencies", Numbers([paper.TABLE_4_EFFICIENCIES[name] for name in paper.CODES], 0.01, digits=2),
        ours.efficiencies, _MAP, slow=True),
)
# fmt: on
