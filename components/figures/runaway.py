"""Curves that may run off the scale."""

import numpy as np

from components import figures as fig

_FAR = 1e300  # JSON has no infinity.


def bounded(trace: fig.Trace) -> fig.Trace:
    """Wherever the curve leaves the range of its y axis, the browser shows arrows at the edge instead.

    See assets/modules/frame.js. An infinite height stands for a run that diverged, or a cost with no bound.
    """
    heights = np.asarray(trace["y"], dtype=float)
    finite = trace | {"y": heights.clip(-_FAR, _FAR)}
    exact = {"y": heights} if np.isinf(heights).any() else {}
    return finite | {"meta": {**exact, **trace.get("meta", {}), "bounded": True}}
