"""Delayless stabilising codes: control over a link with few bits and lost packets, acting on whatever arrives.

After J. Østergaard, "Stabilizing Error Correction Codes for Control over Erasure Channels", whose equation
numbers the modules cite. The manual is docs/delayless.md.

For an ``engine.Problem``, with all its inputs and sensors:

- ``stabilise`` gives a sensor and a controller that step one sample at a time.
- ``coded.coded_loop(problem, family, bits, packets, link)`` gives the loss-aware design, or None if it finds none
  that is mean-square stable. ``loop.exact`` is its outcome on that link and ``loop.on(link)`` on any other, with
  ``stable``, ``cost``, ``error`` (a covariance), ``performance`` and ``sum_rate`` (the bits spent).
- ``obstacles.obstacle``, with the same arguments, says why there is none and what works.
- ``limits.cost_curve`` gives a loop's cost against the mean loss, and the loss at which it becomes infinite.
- ``rate_cost`` has the least cost of any scheme at each bit rate.

The page /delayless/loss shows the same design, at the same cost, for the settings formulation="shared",
sum_rate=bits, k=packets and, for multiple descriptions, ratio=loop.code.ratio.

The paper's single loop has one input, one sensor and a cost of its own: see ``single_loop``, ``design_filters``,
``Loop`` and ``analyse``. Both kinds of loop are cut open at the link (open_loop.py), and from there on share the
codes, the packets, the jump system and ``simulate``.
"""

from engine.delayless.assignment import index_assignment
from engine.delayless.codes import make_code
from engine.delayless.conversion import single_loop
from engine.delayless.design import design_filters
from engine.delayless.jump import analyse, critical_loss
from engine.delayless.loop import Loop
from engine.delayless.plant import GeneralizedPlant
from engine.delayless.simulation import simulate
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
