"""Words for what the engine finds about the shared problem."""

from engine.checks import Floats
from engine.delayless.several.obstacles import Obstacle
from engine.problem.signals import Signal

_MOST_TERMS = 3
_LEAST_WEIGHT = 0.15


def combinations_text(count: int) -> str:
    """“one combination”, “2 combinations”."""
    return "one combination" if count == 1 else f"{count} combinations"


def obstacle_text(found: Obstacle) -> str:
    """Why a budget or a link has no design."""
    packets = "its one packet" if found.shape.k == 1 else f"each of the {found.shape.k} packets"
    if found.reason == "ceiling":
        return f"Beyond {100 * found.ceiling:.3g}% loss, whole steps are lost too often for any budget to help."
    if found.reason == "words":
        return (
            f"The plant needs at least {combinations_text(found.combinations)} of its states sent, with a code word "
            f"apiece in {packets}. That takes {found.word_bits:.3g} bits or more."
        )
    return "What arrives does not say enough to keep up with the plant's growth."


def sum_text(weights: Floats, states: tuple[Signal, ...]) -> str:
    """The largest terms of a combination, with an ellipsis if others matter.

    >>> import numpy as np
    >>> sum_text(np.array([0.01, -0.5, 1]), (Signal("x"), Signal("speed"), Signal("angle", "rad")))
    'angle − 0.5 × speed'
    """
    large = [index for index in (-abs(weights)).argsort(kind="stable") if abs(weights[index]) >= _LEAST_WEIGHT]
    text = ""
    for index in large[:_MOST_TERMS]:
        size = f"{abs(weights[index]):.2g}"
        if weights[index] < 0:
            text += " − "
        elif text:
            text += " + "
        text += states[index].name if size == "1" else f"{size} × {states[index].name}"
    return text.strip() + (" + …" if len(large) > _MOST_TERMS else "")


def drives_text(shares: Floats, inputs: tuple[Signal, ...]) -> str:
    """The inputs that take most of a combination's effect."""
    main = [index for index in (-shares).argsort(kind="stable")[:2] if shares[index] >= 0.3 * shares.max()]
    names = " and ".join(inputs[index].name for index in main)
    return names if shares[main].sum() > 0.8 else f"{names}, and others"
