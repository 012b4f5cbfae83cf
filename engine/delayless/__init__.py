"""Delayless stabilising codes: control of a single loop over a link with few bits and lost packets.

After J. Østergaard, "Stabilizing Error Correction Codes for Control over Erasure Channels", whose equation
numbers the modules cite. The manual is docs/delayless.md.
"""

from engine.delayless.assignment import index_assignment
from engine.delayless.codes import make_code
from engine.delayless.conversion import single_loop
from engine.delayless.design import design_filters
from engine.delayless.jump import analyse, critical_loss
from engine.delayless.loop import Loop
from engine.delayless.plant import GeneralizedPlant
from engine.delayless.simulation import simulate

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
]
