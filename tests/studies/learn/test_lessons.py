import pytest

from components.catalogue import page_at
from engine import studies
from engine.studies.learn.lessons.study import PLACES, step_at


@pytest.mark.parametrize("place", PLACES)
def test_the_engine_bears_out_each_step(place):
    step = step_at(*PLACES[place])
    before, after = (studies.run(step.route, **settings) for settings in (step.before(), step.after()))
    assert step.options[step.outcome(before, after)] == step.options[step.answer]


@pytest.mark.parametrize("place", PLACES)
def test_a_scene_names_what_its_page_draws(place):
    step = step_at(*PLACES[place])
    page, scene = page_at(step.route), step.scene
    later = [name for curve in scene.curves for name in curve.names]
    for settings, names in ((step.before(), scene.given or []), (step.after(), later)):
        figure = page.view(page.settings.complete(**settings)).figures[scene.figure]
        drawn = {trace.get(key, "").split(" (")[0] for trace in figure["data"] for key in ("name", "legendgroup")}
        assert set(names) <= drawn | {shape["label"]["text"] for shape in figure["layout"].get("shapes", ())}


# The steps that release 670f367 had, with the settings that each one changes. Users hold links to them.
RELEASED = {
    "rate": ["pole", "k", "sample_time"],
    "capacity": ["k", "k", "channel packets n"],
    "balance": ["k", "codes", "loss"],
    "descriptions": ["packet_2", "loss", "loss"],
    "skew": ["phase_1 phase_2 phase_3", "phase_1 phase_3", "feedback"],
    "gain": ["method", "plant objective", "plant"],
}


@pytest.mark.parametrize("lesson", RELEASED)
def test_released_addresses_open_the_same_steps(lesson):
    steps = [step_at(*PLACES[f"{lesson}-{number}"]) for number in (1, 2, 3)]
    assert [" ".join(step.changes) for step in steps] == RELEASED[lesson]
