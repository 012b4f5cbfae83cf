"""The opening demonstration: a plant held by an anytime code, over a link that the user makes worse."""

from dataclasses import dataclass, replace
from functools import cache

from engine.anytime.bounds.margins import Guarantee
from engine.errors import Action
from engine.studies.anytime import loop as anytime_loop
from engine.studies.anytime.loop import LoopResult, LoopSettings
from engine.studies.settings import Settings, seed_setting, setting
from engine.studies.verdict import Verdict

PRESETS = (
    Action("A clean link", {"erased": 0.0}),
    Action("A bad link", {"erased": 0.3}),
    Action("Past the guarantee", {"erased": 0.63}),
    Action("Past capacity", {"erased": 0.78}),
)
# By gallery entry: its name in the list, and what it does without control.
_EXAMPLES = {
    "inverted_pendulum": ("Pendulum on a cart", "this pendulum falls over"),
    "cart_stick": ("Stick on a cart", "this stick falls over"),
    "magnetic_levitation": ("Levitated ball", "this ball drops or jumps to its magnet"),
    "quadrotor": ("Quadrotor", "this quadrotor drifts away"),
    "anytime_1": ("A state that doubles", "this plant doubles every step"),
}
_PAPERS_CODE = {"filter": "box", "n": 15, "k": 5, "knows_input": True}


class HomeSettings(Settings):
    example: str = setting("inverted_pendulum", "Plant", options={key: name for key, (name, _) in _EXAMPLES.items()})
    erased: float = setting(0.3, "Share of bits erased, ε", 0, 0.9, step=0.01)
    seed: int = seed_setting()


@dataclass(frozen=True)
class HomeResult:
    settings: LoopSettings
    loop: LoopResult
    inside: Action  # Opens the same run with all its settings.
    verdict: Verdict


@cache
def _designed(example: str) -> tuple[LoopSettings, float | None]:
    """With the code for a link that erases 30%, which the slider leaves alone; and the most that it is sure to bear."""
    code = _PAPERS_CODE if example == "anytime_1" else {}
    loop = LoopSettings.complete(plant=example, channel="erasure", loss=0.3, **code)
    return loop, Guarantee(loop.demand()).worst_quality(loop.chosen_channel(), loop.n, loop.k)


def run(settings: HomeSettings) -> HomeResult:
    """Run the loop, and word its verdict for a newcomer."""
    designed, worst = _designed(settings.example)
    loop = designed.updated({"loss": settings.erased, "seed": settings.seed})
    result = anytime_loop.run(loop)
    hint = "; drag the slider to see it break" if result.verdict.tone == "yes" else ""
    text = (
        f"Left alone, {_EXAMPLES[settings.example][1]}, and the link erases {settings.erased:.0%} of its sensor's "
        f"bits. Theory guarantees the coded loop up to {worst:.1%}{hint}."
    )
    inside = Action("Look inside", loop.active(), "/anytime/loop")
    return HomeResult(loop, result, inside, replace(result.verdict, text=text, actions=[inside]))
