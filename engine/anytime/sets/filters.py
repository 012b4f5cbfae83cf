"""The box and ellipsoid filters, and the two quantisers, in companion coordinates.

A set is one array with m columns. Its rows are the box's centre and half-widths, the ellipsoid's centre, and
then the ellipsoid's lower triangular factor L, for {centre + L e : |e| <= 1}. Keeping L in place of L L' keeps
the shape symmetric and positive, which round-off would otherwise undo in an unstable loop.
"""

import math

import numpy as np

from engine.checks import Floats
from engine.compiled import part

BOX_CENTRE, BOX_RADIUS, CENTRE, FACTOR = range(4)


@part
def predict_box(region: Floats, a: Floats, push: Floats, step: int, noise: Floats) -> None:
    """Lemma VII.1: centre -> F centre + push[step], half-widths -> |F| half-widths + noise."""
    m = len(a)
    centre, radius = region[BOX_CENTRE, 0], region[BOX_RADIUS, 0]
    for i in range(m):
        below = (region[BOX_CENTRE, i + 1], region[BOX_RADIUS, i + 1]) if i + 1 < m else (0.0, 0.0)
        region[BOX_CENTRE, i] = below[0] - a[i] * centre + push[step, i]
        region[BOX_RADIUS, i] = below[1] + abs(a[i]) * radius + noise[i]


@part
def cut_box(region: Floats, middle: float, half: float) -> None:
    """Intersect with the slab |z_1 - middle| <= half."""
    low = max(region[BOX_CENTRE, 0] - region[BOX_RADIUS, 0], middle - half)
    high = min(region[BOX_CENTRE, 0] + region[BOX_RADIUS, 0], middle + half)
    if low > high:  # Only a wrong or missing label can mislead the filter like this.
        low, high = middle - half, middle + half
    region[BOX_CENTRE, 0], region[BOX_RADIUS, 0] = (low + high) / 2, (high - low) / 2


@part
def predict_ellipsoid(region: Floats, a: Floats, push: Floats, step: int, noise: Floats, joint: Floats) -> None:
    """Lemma VI.1 with the weight that minimises the trace. ``noise`` is a factor and ``joint`` m x 2m scratch."""
    m = len(a)
    centre, moved, added = region[CENTRE, 0], 0.0, 0.0
    for i in range(m):
        region[CENTRE, i] = (region[CENTRE, i + 1] if i + 1 < m else 0.0) - a[i] * centre + push[step, i]
        for j in range(m):
            joint[i, j] = (region[FACTOR + i + 1, j] if i + 1 < m else 0.0) - a[i] * region[FACTOR, j]
            moved += joint[i, j] ** 2
            added += noise[i, j] ** 2
    moved, added = math.sqrt(moved), math.sqrt(added)
    old, new = math.sqrt(1 + added / moved) if moved else 0.0, math.sqrt(1 + moved / added)
    for i in range(m):
        for j in range(m):
            joint[i, j], joint[i, m + j] = old * joint[i, j], new * noise[i, j]
    for i in range(m):  # Modified Gram-Schmidt on the rows leaves the new triangular factor.
        length = 0.0
        for j in range(2 * m):
            length += joint[i, j] ** 2
        length = math.sqrt(length)
        region[FACTOR + i, i] = length
        for later in range(i + 1, m):
            along = 0.0
            for j in range(2 * m):
                along += joint[later, j] * joint[i, j]
            region[FACTOR + later, i] = along / length
            along /= length * length
            for j in range(2 * m):
                joint[later, j] -= along * joint[i, j]


@part
def slab_ellipsoid(m: int, middle: float, half: float) -> tuple[float, float, float]:
    """The least ellipsoid round the unit ball's slab |e_1 - middle| <= half, which lies within [-1, 1].

    Returns its centre xi on the first axis and its squared semi-axes, a along that axis and b across it.
    The usual formula is rationalised here, so nothing cancels for central, thin or outermost slabs.
    """
    if (middle - half) * (middle + half) <= -1 / m:
        return 0.0, 1.0, 1.0
    rim = max(1 - middle**2 - half**2, 0.0)
    total = rim + math.sqrt(rim**2 + 4 * (m * m - 1) * (middle * half) ** 2)
    if total == 0:
        return middle, 0.0, 0.0
    shift = -2 * (m - 1) * middle * half / total
    scale = m * (1 - shift**2)
    return middle + shift * half, scale * half**2, scale * total / (2 * (m - 1))


@part
def cut_ellipsoid(region: Floats, middle: float, half: float) -> None:
    """Cover the intersection with the slab |z_1 - middle| <= half."""
    m, reach = region.shape[1], region[FACTOR, 0]
    offset, half = (middle - region[CENTRE, 0]) / reach, half / reach
    if abs(offset) - half >= 1:  # Only a wrong or missing label can mislead the filter like this.
        region[CENTRE, 0], offset = middle, 0.0
    if abs(offset) + half > 1:
        low, high = max(offset - half, -1.0), min(offset + half, 1.0)
        offset, half = (low + high) / 2, (high - low) / 2
    xi, along, across = slab_ellipsoid(m, offset, half)
    along, across = math.sqrt(along), math.sqrt(across)
    for i in range(m):
        region[CENTRE, i] += xi * region[FACTOR + i, 0]
        for j in range(i + 1):
            region[FACTOR + i, j] *= across if j else along


@part
def lattice_label(y: float, width: float, levels: int) -> int:
    """The blind sensor's message: its bin's number modulo ``levels``, a power of two."""
    return int(np.floor(y / width)) & (levels - 1)


@part
def lattice_middle(label: int, expected: float, width: float, levels: int) -> float:
    """The middle of the bin with this label that lies nearest to the expected measurement."""
    return (label + 0.5 + levels * np.rint((expected / width - 0.5 - label) / levels)) * width


@part
def interval_label(y: float, expected: float, reach: float, levels: int) -> int:
    """The informed sensor's message: which of ``levels`` equal parts of expected ± reach holds y."""
    return int(min(max((y - expected + reach) / (2 * reach) * levels, 0.0), levels - 1.0))


@part
def interval_middle(label: int, expected: float, reach: float, levels: int) -> float:
    """The middle of that part."""
    return expected - reach + (2 * label + 1) * reach / levels
