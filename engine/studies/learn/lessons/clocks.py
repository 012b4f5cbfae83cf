"""Two lessons on clocks that are out of step."""

from engine.studies.learn.lessons.step import Curve, Lesson, Scene, Step, trend

_IN_STEP = {"plant": "clocks_skew", "phase_1": 0.5, "phase_2": 0.5, "phase_3": 0.5}
_SKEWED = {"phase_1": 0.25, "phase_2": 0.5, "phase_3": 0.75}
_STABILITY = {"plant": "clocks_skew", "objective": "stability"}
_THIS_ORDER = ["Stable region", "This order"]
_ALL_ORDERS = Curve("The grey dots are those of all 13 update orders.", ["All orders"])

SKEW = Lesson(
    "Clocks out of step",
    "Nothing changes but the order in which the states update.",
    [
        Step(
            "/clocks/patterns",
            _IN_STEP,
            "With its three clocks in step this plant is stable. Is it still, if they tick one after another?",
            ["Still stable", "Unstable"],
            _SKEWED,
            1,
            "A state that updates later reads its neighbours' new values, so one period applies a different matrix.",
            lambda before, after: int(before.radius < 1 < after.radius),
            scene=Scene(
                "eigenvalues",
                _THIS_ORDER,
                [
                    Curve("The crosses are the eigenvalues with the clocks in turn. Is one outside the circle?"),
                    Curve("The rings show where they were with the clocks in step.", ["In step"]),
                    _ALL_ORDERS,
                ],
            ),
            takeaway="The order in which the states update can make a stable plant unstable.",
        ),
        Step(
            "/clocks/patterns",
            {**_IN_STEP, **_SKEWED},
            "Bring the clocks five times closer together, in the same order. What happens to the spectral radius?",
            ["It falls", "It stays", "It rises"],
            {"phase_1": 0.45, "phase_3": 0.55},
            1,
            "Only the order counts, not the size of the skew. Better clocks do not help unless they are exact.",
            lambda before, after: trend(before.radius, after.radius, 1e-9),
            scene=Scene("timeline"),
            takeaway="Only the order of the ticks counts, not how far apart they are.",
        ),
        Step(
            "/clocks/patterns",
            {**_IN_STEP, **_SKEWED},
            "Add an LQR controller, designed for clocks in step. Does it make every order stable?",
            ["Yes", "No"],
            {"feedback": "lqr"},
            1,
            "It was designed for one matrix of the thirteen, and knows nothing of the others.",
            lambda _, after: int(after.survey.radii.max() > 1),
            scene=Scene(
                "eigenvalues",
                _THIS_ORDER,
                [Curve("The rings are the LQR's loop with the clocks in step, as designed.", ["In step"]), _ALL_ORDERS],
            ),
            takeaway="A controller designed for clocks in step promises nothing for other orders.",
        ),
    ],
)

ONE_GAIN = Lesson(
    "One gain for every order?",
    "The update order is unknown and may keep changing. The controller must not care.",
    [
        Step(
            "/clocks/synthesis",
            _STABILITY,
            "The LQR gain fails for some orders. Can one fixed gain hold all 13, even if they change every period?",
            ["Yes", "No"],
            {"method": "exact"},
            0,
            "One quadratic function of the state falls under every order, so switching between them does no harm.",
            lambda _, after: int(after.state.guarantee != "changing patterns"),
            scene=Scene("orders"),
            takeaway="One Lyapunov matrix proves a gain for every order, changing ones included.",
            runs=True,
        ),
        Step(
            "/clocks/synthesis",
            _STABILITY,
            "Eight states have 545,835 orders. How many must the solver see before its gain holds for them all?",
            ["Under 100", "Thousands", "All of them"],
            {"plant": "clocks_8_states", "objective": "stability"},
            0,
            "A few orders pin the gain down. The rest only have to be checked, which a sweep does without a solver.",
            lambda _, after: int(len(after.state.working_set) >= 100 or after.state.swept != 545_835),
            scene=Scene("orders"),
            takeaway="The solver needs only a few orders; the rest are checked without it.",
            runs=True,
        ),
        Step(
            "/clocks/synthesis",
            _STABILITY,
            "This plant (Example 2.3) has two states and an input for each. Is there a common certificate for it?",
            ["Yes, any such plant has one", "No"],
            {"plant": "clocks_2_3"},
            1,
            "Its states are coupled so strongly that two opposite orders defeat any common quadratic function, "
            "whatever the inputs can do.",
            lambda _, after: int(after.state.outcome == "impossible"),
            scene=Scene("orders"),
            takeaway="Strong coupling can rule out any such certificate.",
            runs=True,
        ),
        Step(
            "/clocks/synthesis",
            {"plant": "inverted_pendulum", "objective": "stability"},
            "Now ask for the least guaranteed cost on a pendulum. What does covering every order cost, beside the LQR?",
            ["Less than twice as much", "Ten times or more"],
            {"objective": "lq"},
            0,
            "A sampled plant moves little in one period, so the order matters little and robustness is cheap. "
            "But it must be asked for: stability alone puts no price on the input.",
            lambda _, after: int(after.state.price >= 2),
            scene=Scene("orders"),
            takeaway="On a plant that is sampled quickly, covering every order costs little.",
            runs=True,
        ),
    ],
)
