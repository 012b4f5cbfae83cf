"""With one plant, one bit budget and the same losses, which scheme wins?"""

from collections.abc import Iterator

from engine.studies.channel_choice import noting_delay
from engine.studies.learn.compare import shared, single_loop
from engine.studies.learn.compare.settings import CompareSettings
from engine.studies.learn.compare.shared import Comparison
from engine.studies.learn.compare.single_loop import RaceResult


@noting_delay
def preview(settings: CompareSettings) -> Comparison | RaceResult:
    """What follows the sliders."""
    return single_loop.preview(settings) if settings.single else shared.preview(settings)


@noting_delay
def run(settings: CompareSettings) -> Iterator[Comparison | RaceResult]:
    """The chosen setting, then finer curves and the map of winners. The last snapshot is the result."""
    return single_loop.run(settings) if settings.single else shared.run(settings)
