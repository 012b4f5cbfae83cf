"""Short lessons that run on the real pages."""

from dataclasses import dataclass

from engine.errors import Action
from engine.studies.learn.lessons import anytime, clocks, delayless, network
from engine.studies.learn.lessons.step import Lesson, Step
from engine.studies.settings import Settings, setting
from engine.studies.verdict import Verdict

LESSONS = {
    "delay": network.ALTERNATING,
    "rate": anytime.LEAST_RATE,
    "capacity": anytime.CAPACITY,
    "balance": anytime.FINE_OR_SAFE,
    "descriptions": delayless.DESCRIPTIONS,
    "skew": clocks.SKEW,
    "gain": clocks.ONE_GAIN,
}
# By the value of `lesson` in an address: the lesson's key and the step's number.
PLACES = {f"{key}-{at + 1}": (key, at + 1) for key, lesson in LESSONS.items() for at in range(len(lesson.steps))}


class LessonsSettings(Settings):
    topic: str = setting("capacity", "Lesson", options={key: lesson.title for key, lesson in LESSONS.items()})


@dataclass(frozen=True)
class LessonsResult:
    lesson: Lesson
    verdict: Verdict


def step_at(key: str, number: int) -> Step:
    """A lesson's step, counted from 1."""
    return LESSONS[key].steps[number - 1]


def opening(label: str, key: str, number: int = 1) -> Action:
    """Opens a step's page with its guide."""
    step = step_at(key, number)
    return Action(label, {**step.before(), "lesson": f"{key}-{number}"}, step.route)


def run(settings: LessonsSettings) -> LessonsResult:
    """The chosen lesson, and the way into it."""
    lesson = LESSONS[settings.topic]
    start = [opening("Start this lesson", settings.topic)]
    headline = lesson.title if lesson.title.endswith("?") else f"{lesson.title}."
    return LessonsResult(lesson, Verdict("yes", "lesson", headline, lesson.summary, start))
