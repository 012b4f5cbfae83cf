import pytest

from engine import studies
from engine.studies.learn.lessons.study import PLACES, step_at


@pytest.mark.parametrize("place", PLACES)
def test_the_engine_bears_out_each_step(place):
    step = step_at(*PLACES[place])
    before, after = (studies.run(step.route, **settings) for settings in (step.before(), step.after()))
    assert step.options[step.outcome(before, after)] == step.options[step.answer]
