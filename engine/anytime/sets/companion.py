"""The observer companion form, in which the filters work."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.checks import Floats
from engine.errors import InputError
from engine.numerics.structure import lasting, pole_text, reach, require_detectable
from engine.plant import Plant


@dataclass(frozen=True)
class Companion:
    """z = transform @ x obeys z+ = F z + ..., y = z_1, where F has first column -a and ones above the diagonal.

    Stable modes that the output does not show are left out, so z may be shorter than x.
    """

    a: Floats
    transform: Floats
    basis: Floats  # Orthonormal rows that span the part of the state that the output shows.

    @property
    def condition(self) -> float:
        """Roughly the factor by which uncertainty in z grows on its way back to x."""
        return float(np.linalg.cond(self.transform))


def companion_matrix(a: Floats) -> Floats:
    """F for the polynomial z^m + a_1 z^(m-1) + ... + a_m."""
    F = np.eye(len(a), k=1)
    F[:, 0] = -a
    return F


def coefficients(poles: np.ndarray) -> Floats:
    """a_1, ..., a_m of the monic polynomial with these roots."""
    with np.errstate(all="ignore"):
        a = np.atleast_1d(np.poly(poles).real)[1:].copy()
    if not np.isfinite(a).all() or np.abs(a).sum() > 1e150:
        raise InputError("The plant grows too fast: its characteristic polynomial overflows.")
    return a


@lru_cache(maxsize=32)
def companion_form(plant: Plant) -> Companion:
    """The form seen from the plant's output; several outputs are merged by a fixed combination."""
    # Square roots of 1, 2, 3, ... as weights, since a plain sum can cancel a mode of a symmetric plant.
    output = np.sqrt(np.arange(1, len(plant.C) + 1)) @ plant.C
    seen = reach(plant.A.T, output[:, None])
    if (hidden := lasting(seen.missed)).size:
        require_detectable(plant)
        raise InputError(
            f"The filters take one measurement, so the outputs are merged, and the mode at {pole_text(hidden)} "
            "is then hidden. Treat independent parts of the plant one at a time."
        )
    if not seen.poles.size:
        raise InputError("The plant is unobservable: its output is always zero.")
    a = coefficients(seen.poles)
    rows = [output]
    for coefficient in a[:-1]:
        rows.append(rows[-1] @ plant.A + coefficient * output)
    return Companion(a, np.array(rows), seen.basis.T)
