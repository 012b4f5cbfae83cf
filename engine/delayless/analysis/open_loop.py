"""What the exact analysis and the simulation need of a loop: its matrices, cut open at the link, and its codes."""

from dataclasses import dataclass

from engine.checks import Floats
from engine.delayless.coding.codes import Code


@dataclass(frozen=True, eq=False)
class OpenLoop:
    """Rows that multiply [z; d; w; w_assumed], where d is white noise of unit covariance.

    Each combination in v has a code of its own, and an entry in w and in w_assumed. A packet carries one
    description of them all, so they share their losses. w is what the decoder uses, and w_assumed what an unaware
    encoder believes it used. The state z holds estimation errors, not the estimates, so that parts that do not
    affect each other show exact zeros.
    """

    ahead: Floats  # z+.
    watched: Floats  # Signals whose covariance is wanted, such as the control.
    errors: Floats  # e, whose variance is the cost.
    signal: Floats  # v, from [z; d].
    fallback: Floats  # w when nothing arrives, from [z; d].
    codes: tuple[Code, ...]
    gains: Floats  # Entry (j, i) multiplies the value of combination i that is decoded from j packets.

    @property
    def order(self) -> int:
        """The number of states in z."""
        return len(self.ahead)

    @property
    def noises(self) -> int:
        """The length of d."""
        return self.signal.shape[1] - self.order

    @property
    def packets(self) -> int:
        """The packets per step."""
        return self.codes[0].k
