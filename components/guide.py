"""The guide that a lesson lays over a page. The browser's side is assets/modules/guide.js."""

from typing import Any

from engine.errors import Action
from engine.studies.learn.lessons.study import LESSONS, PLACES, opening, step_at


def guide(place: object, route: str) -> dict[str, Any] | None:
    """The step that an address names, if it belongs to this page."""
    if not isinstance(place, str) or place not in PLACES or (step := step_at(*PLACES[place])).route != route:
        return None
    key, number = PLACES[place]
    count = len(LESSONS[key].steps)
    onward = (
        opening("Next step", key, number + 1) if number < count else Action("All lessons", {"topic": key}, "/lessons")
    )
    parts = {name: getattr(step, name) for name in ("question", "options", "answer", "explanation", "scene", "runs")}
    parts |= {"lesson": LESSONS[key].title, "title": f"Step {number} of {count}: {LESSONS[key].title}"}
    recap = [
        {"place": f"{key}-{at}", "takeaway": each.takeaway, "options": each.options, "answer": each.answer}
        for at, each in enumerate(LESSONS[key].steps if number == count else (), 1)
    ]
    return {**parts, "place": place, "changes": step.after(), "onward": onward, "recap": recap}
