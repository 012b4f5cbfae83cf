"""Delayless stabilising codes: control over a link with few bits and lost packets, acting on whatever arrives.

After J. Østergaard, "Stabilizing Error Correction Codes for Control over Erasure Channels", whose equation
numbers the modules cite. The manual is docs/delayless.md.

``stabilise`` gives a streaming sensor and controller for an ``engine.Problem``; its design is in several/. The paper's
loop has one input, one sensor and a cost of its own; its design is in single/. Both kinds are cut open at the link
(analysis/open_loop.py), and from there on share coding/, analysis/ and runs/.
"""

from engine.delayless.analysis.jump import analyse, critical_loss
from engine.delayless.coding.assignment import index_assignment
from engine.delayless.coding.codes import make_code
from engine.delayless.runs.simulation import simulate
from engine.delayless.single.conversion import single_loop
from engine.delayless.single.design import design_filters
from engine.delayless.single.loop import Loop
from engine.delayless.single.plant import GeneralizedPlant
from engine.delayless.streaming import stabilise

__all__ = [
    "GeneralizedPlant",
    "Loop",
    "analyse",
    "critical_loss",
    "design_filters",
    "index_assignment",
    "make_code",
    "simulate",
    "single_loop",
    "stabilise",
]
