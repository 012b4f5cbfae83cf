"""The list of lessons, with a look at where the chosen one leads."""

from components.catalogue import page_at
from components.page import Page
from components.view import Table, View
from engine.errors import Action
from engine.studies.learn.lessons import study as lessons


def view(settings: lessons.LessonsSettings) -> View:
    result = lessons.run(settings)
    step = result.lesson.steps[0]
    page = page_at(step.route)
    figure = page.view(page.settings.complete(**step.start)).figures[step.scene.figure]
    rows: list[list[str | Action]] = [
        [lesson.title, lesson.summary, lessons.opening("Start", key)] for key, lesson in lessons.LESSONS.items()
    ]
    table = Table("All lessons", [], rows)
    return View(result.verdict, {"opening": figure | {"scene": step.scene}}, tables=[table])


HOW = """
A lesson runs on the real pages, so every control stays live. Each step shows one figure and asks for a prediction.
Choosing one sets the controls and brings in the curves, one at a time. Only then come the explanation and the rest of
the page. The last step ends in a recap. The address holds the step, so a class can follow along from a link.

**Present**, at the top of every page, switches to large type and thick lines for a projector.
"""

PAGE = Page(
    route="/lessons",
    section="Learn",
    order=1,
    name="Lessons",
    question="Can you predict what the link will do to the loop?",
    settings=lessons.LessonsSettings,
    view=view,
    controls=("topic",),
    figures={"opening": "wide"},
    how=HOW,
)
