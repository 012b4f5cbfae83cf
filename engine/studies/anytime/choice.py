"""The settings that the anytime studies share, and the code that suits a plant."""

from typing import Any

from engine.anytime.bounds.demands import Requirements, requirements
from engine.anytime.bounds.exponents import DENSE, bhattacharyya, cutoff
from engine.anytime.bounds.margins import Guarantee
from engine.anytime.coding.stack import MOST_BRANCH_BITS
from engine.anytime.sets.design import MOST_BITS, Design, Noise, design_loop, prepare
from engine.errors import Action, InputError
from engine.studies.remedies import plant_remedies
from engine.studies.settings import setting
from engine.studies.start.setup import Setup

MOST_USES = 128
NOISY = ("bsc", "awgn")
FILTERS = {"box": "Box", "ellipsoid": "Ellipsoid"}


def k_setting(default: int = 5, title: str = "Message bits per step, k") -> Any:
    """A number of bits per step."""
    return setting(default, title, 1, MOST_USES - 1, step=1, per_plant=True)


def budget_setting() -> Any:
    """The bound on the stack decoder's work."""
    about = "The most paths that the stack decoder extends in a step. It carries on in the next."
    return setting(200, "Decoder's budget per step", 1, 2000, step=1, when=[{"channel": NOISY}], help=about)


class AnytimeChoice(Setup):
    """The link's length and the estimator."""

    n: int = setting(15, "Channel uses per step, n", 2, MOST_USES, step=1, per_plant=True)
    filter: str = setting(
        "box", "Filter", options=FILTERS, per_plant=True, help="The shape of the set that holds the state."
    )
    knows_input: bool = setting(
        True, "Observer knows the input u", per_plant=True,
        help="If it does, it centres its bins on the prediction; if not, it uses a fixed grid.",
    )  # fmt: skip
    density: float = setting(
        DENSE, "Code density p", 0.01, DENSE, step=0.01, help="The share of ones in the later parity checks."
    )

    def demand(self, moment: float = 2, every: int = 1, method: str | None = None) -> Requirements:
        """What the plant needs with the chosen filter and observer."""
        plant = self.chosen_plant()
        try:
            return requirements(plant, method or self.filter, moment=moment, every=every, knows_input=self.knows_input)
        except InputError as error:
            if every > 1:
                self.demand()  # A fault of the plant itself comes first.
                raise InputError(str(error), [Action("Code every step", {"every": 1})]) from None
            raise InputError(str(error), plant_remedies(self, requirements)) from None

    def working_code(self) -> dict[str, int]:
        """A k with a few bits to spare and an n that guarantees it, by the paper's theorems where they apply."""
        channel, demand = self.chosen_channel(), self.demand()
        comfortable = min(demand.least_k + 3, self.most_bits)
        for k in range(comfortable, demand.least_k - 1, -1):
            for theorems_only in (True, False) if bhattacharyya(channel) is not None else (False,):
                n = Guarantee(demand, self.density, theorems_only).least_n(channel, k)
                if n and n <= MOST_USES:
                    return {"n": max(n, 15), "k": k}
        return {}

    def suggest(self) -> dict[str, Any]:
        one = {"sensors": "1"} if len(self.chosen_plant().C) > 1 else {}
        self = self.model_copy(update=one)
        k = min(self.demand().least_k + 3, self.most_bits)
        return one | (self.working_code() or {"k": k, "n": min(4 * k, MOST_USES)})

    def spans(self) -> dict[str, tuple[float, float]]:
        return {**super().spans(), "k": (1, max(self.n - 1, 2))}

    @property
    def noisy(self) -> bool:
        """Whether the channel corrupts bits, so that the stack decoder takes the place of Algorithm 1."""
        return self.channel in NOISY

    @property
    def most_bits(self) -> int:
        """The largest k with which a loop can run."""
        return MOST_BRANCH_BITS if self.noisy else MOST_BITS

    def promises(self, guarantee: Guarantee, k: int) -> bool:
        """Whether the bounds favour k. They assume maximum likelihood, which the stack nears only below cutoff."""
        channel = self.chosen_channel()
        return guarantee.holds(channel, self.n, k) and not (self.noisy and k >= cutoff(channel, self.n))

    def check_branches(self, k: int) -> None:
        """Refuse a tree that is too wide to search."""
        if self.noisy and k > MOST_BRANCH_BITS:
            raise InputError(
                f"The stack decoder tries all 2^k branches of a node, so k can be at most {MOST_BRANCH_BITS}.",
                [Action(f"Use k = {MOST_BRANCH_BITS}", {"k": MOST_BRANCH_BITS, "k_to": MOST_BRANCH_BITS})],
            )

    def noise(self) -> Noise:
        """The chosen noise."""
        return Noise(self.problem().disturbance.max(), self.problem().sensor_noise.max(), self.noise_law == "normal")

    def check_length(self, k: int) -> None:
        """Refuse a message that leaves no room for parity bits."""
        if k >= self.n:
            actions = [Action("Use n = {n} and k = {k}".format(**code), code)] if (code := self.working_code()) else []
            raise InputError(f"k = {k} must be less than n = {self.n}, or no bit is left for parity.", actions)

    def design(self, k: int, bin_width: float = 0) -> Design:
        """The loop for k bits per step. A plant that does not suit gets the nearest change that does."""
        self.check_branches(k)
        plant, ellipsoid = self.chosen_plant(), self.filter == "ellipsoid"
        try:
            return design_loop(
                plant, self.noise(), k, knows_input=self.knows_input, ellipsoid=ellipsoid, bin_width=bin_width
            )
        except InputError as error:
            raise InputError(str(error), error.actions or plant_remedies(self, prepare)) from None
