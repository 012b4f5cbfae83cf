"""A lesson on delay that varies."""

from engine.studies.learn.lessons.step import Curve, Lesson, Scene, Step
from engine.studies.network.examples import MOTOR

_ROUTE, _OPTIONS = "/network/delay", ["It stays stable", "It diverges"]
_IN_TURN = {**MOTOR, "timing": "sequence", "sequence": "0.2 0.6"}
_PUSH = Scene(
    "response",
    ["Delayed"],
    [
        Curve("Blue is the motor's speed after a push, with the new delay. Do its swings die out?"),
        Curve("Grey is the same push with no delay.", ["No delay"]),
    ],
)

ALTERNATING = Lesson(
    "Two safe delays, in turn",
    "If every constant delay in a range is stable, may the delay move about in it?",
    [
        Step(
            _ROUTE,
            {**MOTOR, "timing": "constant", "delay": 0.2},
            "A motor is sampled every millisecond, and its input is 0.2 ms late. What if it is always 0.6 ms late?",
            _OPTIONS,
            {"delay": 0.6},
            0,
            "Every constant delay up to 0.667 ms is stable here, as the map shows at this period.",
            lambda _, after: int(after.growth >= 1),
            scene=_PUSH,
            takeaway="A constant delay is safe up to a limit, which depends on the sample period.",
        ),
        Step(
            _ROUTE,
            {**_IN_TURN, "sequence": "0.6"},
            "So 0.2 ms and 0.6 ms are both safe. What if they take turns?",
            _OPTIONS,
            {"sequence": "0.2 0.6"},
            1,
            "Now one input is held for 1.4 ms and the next for 0.6 ms. Two stable "
            "matrices can have an unstable product, so no map of constant delays can clear a range.",
            lambda _, after: int(after.growth >= 1),
            scene=_PUSH,
            takeaway="Two delays that are each safe can diverge when they take turns.",
        ),
        Step(
            _ROUTE,
            _IN_TURN,
            "What if each delay is drawn at random, from 0.2 to 0.6 ms?",
            _OPTIONS,
            {"timing": "random", "shortest": 0.2, "longest": 0.6},
            0,
            "Chance seldom keeps up the one bad rhythm. Constant, random and arbitrary delay each have their own "
            "limit, and a schedule that repeats can find the worst of them.",
            lambda _, after: int(after.verdict.tone == "no"),
            scene=_PUSH,
            takeaway="Constant, random and arbitrary delay each have a limit of their own.",
        ),
    ],
)
