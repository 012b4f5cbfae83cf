"""Late packets, and loss on the sensor's and the actuator's link. See docs/network.md."""

from engine.network.lossy import LossyLoop
from engine.network.sampled import SampledLoop

__all__ = ["LossyLoop", "SampledLoop"]
