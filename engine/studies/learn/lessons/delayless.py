"""A lesson on multiple descriptions."""

from engine.studies.learn.lessons.step import Curve, Lesson, Scene, Step, trend

_TWO_PACKETS = {"plant": "delayless", "channel": "packet", "loss": 0.02, "k": 2, "ratio": 3, "sum_rate": 7.1}

DESCRIPTIONS = Lesson(
    "Two copies or two descriptions?",
    "Two packets can say the same thing twice, or each say a part. How coarse should a part be?",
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
            scene=Scene("journey"),
            takeaway="Each description is coarse, and together they name the fine value.",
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
            scene=Scene(
                "variance",
                ["Your link", "repetition"],
                [
                    Curve("Orange is two copies. The upright line now stands at 10% loss."),
                    Curve("Blue is two descriptions, on the same bits. Lower is better.", ["multiple"]),
                ],
            ),
            takeaway="On the same bits, two descriptions give a lower variance than two copies.",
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
            scene=Scene(
                "variance",
                ["Your link", "single"],
                [
                    Curve("Grey is everything in one packet. Orange is two copies.", ["repetition"]),
                    Curve("Blue is two descriptions. Where does each curve shoot up?", ["multiple"]),
                    Curve("No code with two packets gets into the shaded stretch.", ["Ceiling for 2 packets"]),
                ],
            ),
            takeaway="The number of packets, not the code, sets the loss that the loop can bear.",
        ),
        Step(
            "/delayless/codes",
            {"plant": "delayless", "k": 3, "needed": 2, "ratio": 3, "step": 1.0},
            "Each packet rounds to 3 fine steps: that is the nesting ratio. Raise it to 9, with the same fine step. "
            "What gets worse?",
            ["The bits sent", "The noise from one packet", "The noise from all packets"],
            {"ratio": 9},
            1,
            "Coarser descriptions take fewer bits, and all of them together still name the same fine value. The price "
            "is paid only when a packet is lost, so a large ratio suits a good link and a small one a bad link.",
            lambda before, after: [
                trend(before.rates.sum_rate, after.rates.sum_rate),
                trend(before.code.noise[0], after.code.noise[0]),
                trend(before.code.noise[-1], after.code.noise[-1]),
            ].index(2),
            scene=Scene(
                "ratio",
                ["Your ratio"],
                [
                    Curve("On the left, the bits of all three packets. The rings have moved to 9.", ["Bits per step"]),
                    Curve("On the right, the noise when all the packets arrive.", ["All packets"]),
                    Curve("And the noise when only one does.", ["One packet"]),
                ],
                "Bits and noise against the nesting ratio; the rings are your code",
            ),
            takeaway="A larger nesting ratio saves bits, and makes a lost packet hurt more.",
        ),
    ],
)
