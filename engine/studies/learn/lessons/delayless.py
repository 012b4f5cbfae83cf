"""A lesson on multiple descriptions."""

from engine.studies.learn.lessons.step import Lesson, Step, trend

_TWO_PACKETS = {"plant": "delayless", "channel": "packet", "loss": 0.02, "k": 2, "ratio": 3, "sum_rate": 7.1}

DESCRIPTIONS = Lesson(
    "Two descriptions beat two copies",
    "A second copy adds nothing when the first arrives. A second description does.",
    [
        Step(
            "/delayless/codes",
            {"plant": "delayless", "k": 2, "needed": 1, "ratio": 3, "value": 4.1, "packet_2": False},
            "Only packet 1 arrives, and gives a coarse value. What happens to the error if packet 2 arrives too?",
            ["It falls", "It stays", "It rises"],
            {"packet_2": True},
            0,
            "Each packet is coarse, but no two fine values share the same pair. Together they name the fine value.",
            lambda before, after: trend(abs(before.sample.decoded - 4.1), abs(after.sample.decoded - 4.1)),
        ),
        Step(
            "/delayless/loss",
            _TWO_PACKETS,
            "All codes get the same bits. At 10% loss, which has the lower output variance?",
            ["Two copies (repetition)", "Two descriptions"],
            {"loss": 0.1},
            1,
            "Most of the time both packets arrive. The descriptions then give a fine value, the copies a coarse one.",
            lambda _, after: int(
                after.contenders["multiple"].exact.output_variance
                < after.contenders["repetition"].exact.output_variance
            ),
        ),
        Step(
            "/delayless/loss",
            {**_TWO_PACKETS, "loss": 0.1},
            "Raise the loss to 26%. Which of the two is still stable?",
            ["Two copies", "Two descriptions", "Neither"],
            {"loss": 0.26},
            2,
            "Only losing both packets lets the plant run free, and that is equally likely for both. A better code "
            "lowers the variance; only more packets move the limit of 25%.",
            lambda _, after: [*(after.contenders[key].exact.stable for key in ("repetition", "multiple")), True].index(
                True
            ),
        ),
    ],
)
