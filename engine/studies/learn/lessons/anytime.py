"""Three lessons on bits and erasures."""

from engine.studies.learn.lessons.step import Curve, Lesson, Scene, Step, trend

_EXAMPLE_1 = {
    "plant": "anytime_1",
    "filter": "box",
    "knows_input": True,
    "channel": "erasure",
    "loss": 0.3,
    "n": 15,
    "k": 5,
}
_EXAMPLE_2 = {"plant": "anytime_2", "channel": "erasure", "loss": 0.3, "n": 15}
_NEED = "The plant needs a point above and to the right of the dashed corner"

LEAST_RATE = Lesson(
    "The least bit rate",
    "An unstable plant makes information at a fixed rate, and the link must carry it away.",
    [
        Step(
            "/setup",
            {"plant": "scalar", "pole": 2},
            "This plant doubles every step and needs more than 1 bit per step. What if it grows eightfold?",
            ["2 bits", "3 bits", "4 bits"],
            {"pole": 8},
            1,
            "A bit halves the uncertainty, so undoing a factor of 8 takes three: the rate is the pole's logarithm.",
            lambda _, after: round(after.bits) - 2,
            scene=Scene("poles"),
            takeaway="An unstable pole takes its logarithm in bits, every step.",
        ),
        Step(
            "/anytime/loop",
            {"plant": "scalar", "pole": 5, "filter": "box", "channel": "erasure", "loss": 0, "n": 15, "k": 3},
            "A pole at 5 is held by 3 bits per step over a perfect link. What happens with 2?",
            ["It is held, less tightly", "It diverges"],
            {"k": 2},
            1,
            "Two bits shrink the set by 4 while the plant stretches it by 5. The shortfall compounds every step.",
            lambda before, after: int(after.coded.diverged and not before.coded.diverged),
            scene=Scene(
                "state",
                ["Anytime code"],
                [
                    Curve("Blue is the state, now on 2 bits per step."),
                    Curve("Grey is the plant with no control at all.", ["Open loop"]),
                ],
            ),
            takeaway="Below that rate the loop diverges, even if no bit is ever lost.",
        ),
        Step(
            "/setup",
            {"plant": "cart_stick", "sample_time": 0.1},
            "Sample the cart and stick twice as often. What happens to the least number of bits per second?",
            ["It falls", "It stays", "It rises"],
            {"sample_time": 0.05},
            1,
            "Each step needs half the bits, and there are twice as many. The rate belongs to the falling stick.",
            lambda before, after: trend(before.bits / 0.1, after.bits / 0.05),
            scene=Scene("poles"),
            takeaway="Sampling faster spreads the same bits per second over more steps.",
        ),
    ],
)

CAPACITY = Lesson(
    "Is capacity enough?",
    "Below capacity every bit arrives in the end. But the plant does not wait.",
    [
        Step(
            "/anytime/tradeoff",
            _EXAMPLE_1,
            "The channel's capacity is 10.5 bits per step and the plant needs just over 1. Is k = 9 safe?",
            ["Yes, it is below capacity", "No guarantee"],
            {"k": 9},
            1,
            "Near capacity, long delays die out too slowly. The plant doubles while it waits, so the exponent must "
            "exceed 2, and even the converse is below that here.",
            lambda _, after: int(after.capacity > 9 and after.curves["converse"][after.bits >= 9].max() < 2),
            scene=Scene(
                "plane",
                ["Need"],
                [
                    Curve(
                        "No code gets above the red curve, the converse. It falls to zero at capacity.", ["Converse"]
                    ),
                    Curve(
                        "Blue is what good codes reach, and the ring is k = 9. Is it high enough?", ["Offer", "Your k"]
                    ),
                    Curve("Green is where the offer exceeds the need.", ["Guaranteed"]),
                ],
                _NEED,
            ),
            takeaway="A rate below capacity is not enough: delays must die out faster than the plant grows.",
        ),
        Step(
            "/anytime/loop",
            {**_EXAMPLE_1, "steps": 400},
            "Now watch it run with k = 9. The bins are 16 times finer. What happens to the state's RMS?",
            ["It falls", "It stays", "It rises"],
            {"k": 9},
            2,
            "Every bit still gets through in the end, but each long wait throws the state far, and those rare "
            "excursions outweigh the finer bins.",
            lambda before, after: trend(before.rms, after.rms, 0.1),
            scene=Scene(
                "state",
                ["Anytime code"],
                [
                    Curve("Blue is the state with k = 9. Look for rare, large swings."),
                    Curve("For comparison, a block code on the same bits and erasures.", ["Block code"]),
                ],
            ),
            takeaway="With too little protection, rare long waits outweigh finer bins.",
        ),
        Step(
            "/anytime/tradeoff",
            _EXAMPLE_1,
            "Keep the loss at 30%, but send each step as one packet of 128 bits. Is any k guaranteed?",
            ["Yes, the capacity is far larger", "None"],
            {"channel": "packet", "packets": 1, "n": 128},
            1,
            "No code helps when a whole step is lost at once. Outages of d steps have chance 0.3^d, and the squared "
            "error grows by 4^d, which wins.",
            lambda _, after: int(not after.usable and after.curves["converse"][1:].max() < 2),
            scene=Scene(
                "plane",
                ["Need"],
                [Curve("No code gets above the red curve. Does it reach the corner anywhere?", ["Converse"])],
                _NEED,
            ),
            takeaway="Bits that are lost together cannot protect each other, however many there are.",
        ),
    ],
)

FINE_OR_SAFE = Lesson(
    "Fine bits or safe bits",
    "Each channel use can sharpen the measurement or protect it, but not both.",
    [
        Step(
            "/anytime/loop",
            {**_EXAMPLE_2, "k": 5},
            "Spend only 2 of the 15 bits on the measurement, and 13 on protection. What happens to the state's RMS?",
            ["It falls", "It stays", "It rises"],
            {"k": 2},
            2,
            "Delays all but vanish, yet four bins say so little that the set, and the state with it, is much wider.",
            lambda before, after: trend(before.rms, after.rms, 0.1),
            scene=Scene("state", ["Anytime code"]),
            takeaway="Too few message bits make the measurement coarse.",
        ),
        Step(
            "/anytime/ensemble",
            {**_EXAMPLE_2, "k_from": 2, "k_to": 7, "codes": 50},
            "Score 200 random codes at each k from 2 to 7. Which k has the least median cost?",
            ["2, the safest", "One in between", "7, the finest"],
            {"codes": 200},
            1,
            "The cost falls while finer bins help, and rises once delays take over. The turn is at k = 5.",
            lambda _, after: {2: 0, 5: 1, 7: 2}[after.best],
            scene=Scene(
                "costs",
                ["k = 2"],
                [
                    Curve("These are 200 codes with k = 2, the safest. Further left is cheaper."),
                    Curve("Now k = 7, the finest.", ["k = 7"]),
                    Curve("And k = 5, in between.", ["k = 5"]),
                ],
            ),
            takeaway="Too many make it late, so the best k lies in between.",
            runs=True,
        ),
        Step(
            "/anytime/ensemble",
            {**_EXAMPLE_2, "k_from": 3, "k_to": 9, "codes": 100},
            "The link improves from 30% erasures to 10%. What happens to the best k?",
            ["It falls", "It stays", "It rises"],
            {"loss": 0.1},
            2,
            "Less protection does the same job, so more of the 15 bits can go to the measurement.",
            lambda before, after: trend(before.best, after.best),
            scene=Scene("costs"),
            takeaway="A better link moves the best k up.",
            runs=True,
        ),
    ],
)
