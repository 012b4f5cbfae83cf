"""The opening demonstration: the first anytime example, with the erasure probability as its only setting."""

from dataclasses import dataclass, replace

from engine.anytime.bounds.margins import Guarantee
from engine.errors import Action
from engine.studies.anytime import loop as anytime_loop
from engine.studies.anytime.loop import LoopResult, LoopSettings
from engine.studies.settings import Settings, seed_setting, setting
from engine.studies.verdict import Verdict

PRESETS = (
    Action("A clean link", {"erased": 0.0}),
    Action("A bad link", {"erased": 0.3}),
    Action("Past the guarantee", {"erased": 0.58}),
    Action("Past capacity", {"erased": 0.72}),
)


class HomeSettings(Settings):
    erased: float = setting(0.3, "Share of bits erased, ε", 0, 0.9, step=0.01)
    seed: int = seed_setting()


@dataclass(frozen=True)
class HomeResult:
    settings: LoopSettings
    loop: LoopResult
    verdict: Verdict


def run(settings: HomeSettings) -> HomeResult:
    """Run the loop, and word its verdict for a newcomer."""
    chosen = {"plant": "anytime_1", "filter": "box", "channel": "erasure", "loss": settings.erased, "n": 15, "k": 5}
    loop = LoopSettings.complete(**chosen, knows_input=True, seed=settings.seed)
    result = anytime_loop.run(loop)
    worst = Guarantee(loop.demand()).worst_quality(loop.chosen_channel(), loop.n, loop.k)
    hint = "; drag the slider to see it break" if result.verdict.tone == "yes" else ""
    text = (
        f"This plant doubles every step, and the link erases {settings.erased:.0%} of its sensor's bits. "
        f"Theory guarantees the coded loop up to {worst:.1%}{hint}."
    )
    onward = Action("Look inside", {**chosen, "knows_input": True, "seed": settings.seed}, "/anytime/loop")
    return HomeResult(loop, result, replace(result.verdict, text=text, actions=[onward]))
