"""Chapters 1 to 4 of M. Przedwojski, "Algorithms for analysis and synthesis of systems with synchronization errors"."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull

from engine.clocks import pattern_matrices
from engine.clocks.cloud import matrix_cloud
from engine.clocks.examples import EXAMPLE_2_2, EXAMPLE_2_3, EXAMPLE_3_1
from engine.clocks.model import closed_loops
from engine.clocks.patterns import count_estimates
from engine.clocks.responses import alternate
from engine.ellipsoids import enclose
from engine.ellipsoids.clouds import sample_cloud
from engine.ellipsoids.ellipsoid import log_ball_volume
from engine.ellipsoids.methods import enclose_steps
from engine.ellipsoids.norm_bounds import norm_bound
from engine.ellipsoids.polytopes import log_unit_volume, unit_vertices, vertex_count
from engine.errors import Action
from engine.gallery import GALLERY
from engine.numerics.linear import spectral_radii, spectral_radius
from engine.plant import Plant
from engine.studies.learn.papers import thesis_tables as printed
from engine.studies.learn.papers.rows import Claim, Finding, Numbers, Row, Unavailable, diagrams, figures, opens, timing
from engine.work import generator

_IMPROVED = "improved-dipyramid"
_Cells = dict[tuple[int, str], float]  # By size and column.


def _cells(table: Sequence[Sequence[float]], *columns: str) -> _Cells:
    return {(int(row[0]), column): value for row in table for column, value in zip(columns, row[1:], strict=True)}


def _table(cells: _Cells, size: str, rounding: float, whole: bool = True, digits: int = 4) -> Numbers:
    """A printed table. With ``whole``, its integers are counts and must match exactly."""
    relative = [0 if whole and isinstance(value, int) else rounding for value in cells.values()]
    labels = [f"{size} = {number}, {column.replace('-', ' ')}" for number, column in cells]
    return Numbers(list(cells.values()), relative=relative, labels=labels, digits=digits)


def matrices_row(item: str, plant: Plant, table: Mapping[Any, ArrayLike], link: Action) -> Row:
    """Printed matrices [A_s B_s], by rank vector, against the closed form."""
    values = np.array(list(table.values()))
    labels = [f"order {s + 1}, row {i + 1}, column {j + 1}" for s, i, j in np.ndindex(values.shape)]

    def compute() -> Finding:
        return Finding(np.concatenate(pattern_matrices(plant, list(table)), axis=-1))

    return Row(item, "Entries of [A B] out of step", Numbers(values, 1e-9, labels=labels), compute, link)


_COUNTS = _cells(printed.TABLE_2_1, "count", "estimate", "upper bound")
_VOLUMES = _cells(printed.TABLE_3_4, "cube", "dipyramid", _IMPROVED, "ball")
_VERTICES = _cells(printed.TABLE_3_5, "cube", "dipyramid", _IMPROVED)
# The entries with a story of their own get their own rows.
_HIGH_VOLUMES = {(d, shape): _VOLUMES.pop((d, shape)) for d, shape in list(_VOLUMES) if shape == _IMPROVED and d > 4}
_VERTICES_4 = _VERTICES.pop((4, _IMPROVED))


def _two_events() -> Finding:
    gaps = []
    for A in generator(0).normal(size=(20, 2, 2)):
        product = np.array([[1, 0], A[1]]) @ np.array([A[0], [0, 1]])
        gaps.append(np.abs(pattern_matrices(Plant(A, [0, 1]), [0, 1])[0] - product).max())
    return Finding(max(gaps) < 1e-9, f"On {len(gaps)} random plants, the largest gap is {figures(max(gaps), 1)}.")


def _counts() -> Finding:
    rows = [count_estimates(int(row[0])) for row in printed.TABLE_2_1]
    return Finding([[float(row.count), float(row.thesis_estimate), float(row.upper_bound)] for row in rows])


def _cancelling_gain() -> Finding:
    loop = EXAMPLE_2_2.plant.A + EXAMPLE_2_2.plant.B @ EXAMPLE_2_2.gains[0]
    text = "Both are zero to within the rounding of the printed gain, which sets the tolerance."
    return Finding(spectral_radii(np.array([loop, np.abs(loop)])), text)


def _symmetric_design() -> Finding:
    M, W = np.array([[1, -1], [0.75, -1]]), np.array([[4.0, 3], [3, 3]])
    margin = np.linalg.eigvalsh(np.block([[W, M @ W], [W @ M.T, W]]))[0]
    admitted = np.allclose(M @ W, W @ M.T) and margin > 0
    radius = float(spectral_radius(pattern_matrices(Plant(M, [0, 1]), [0, 1])[0]))
    why = (
        f"The loop [{figures(M[0])}; {figures(M[1])}] with W = [{figures(W[0])}; {figures(W[1])}] meets them "
        f"with margin {margin:.2g}, yet has radius {radius:.4g} when its states update in turn."
    )
    return Finding(not (admitted and radius > 1), why=why)


def _central_control() -> Finding:
    plant, gains = EXAMPLE_2_3.plant, EXAMPLE_2_3.gains
    loops = [closed_loops(plant, gain, ranks) for ranks in ((0, 0), EXAMPLE_2_3.pattern) for gain in gains]
    return Finding(spectral_radii(np.array(loops)))


def _alternation() -> Finding:
    result = alternate(*EXAMPLE_3_1)
    return Finding([*result.radii, result.product_radius])


def _cloud(count: int, dimension: int, **more: object) -> Action:
    return opens("/clocks/enclosures", cloud="gaussian", count=count, dimension=dimension, seed=0, **more)


def _gamma(count: int, dimension: int) -> Finding:
    points = sample_cloud("gaussian", count, dimension)
    least = enclose(points).mean_axis
    plain, lifted = (enclose(points, method=method).mean_axis / least for method in ("pca", "lifted-pca"))
    cloud = f"On our own {count:,} points in {dimension} dimensions"
    return Finding(text=f"{cloud}, γ is {plain:.3f} for PCA and {lifted:.3f} for lifted PCA.")


def _khachiyan() -> Finding:
    points, tolerances = sample_cloud("gaussian", 1000, 10), (0.1, 0.01, 0.001)
    ends = [list(enclose_steps(points, tol, "khachiyan"))[-1] for tol in tolerances]
    volumes, missed = [end.iterate.log_volume for end in ends], [end.outside for end in ends]
    text = f"On our own cloud, ε = {figures(tolerances)} give {figures(volumes)} and miss {figures(missed)} points."
    return Finding(np.diff(volumes).min() > 0 and max(missed) > 0, text)


def _volumes(cells: _Cells) -> list[float]:
    return [math.exp(log_ball_volume(d) if shape == "ball" else log_unit_volume(shape, d)) for d, shape in cells]


def _high_volumes() -> Finding:
    hull = ConvexHull(unit_vertices(_IMPROVED, 5)).volume
    cut = math.exp(log_unit_volume("dipyramid", 5)) * (1 - 5 * (1 - 5**-0.5) ** 5)
    why = (
        f"At d = 5 the convex hull of the vertices has volume {hull:.4g}. Cutting the tips at 1 would give "
        f"{cut:.4g}, but beyond d = 4 the vertices reach √d − 1."
    )
    return Finding(_volumes(_HIGH_VOLUMES), why=why)


def _vertices_4() -> Finding:
    corners = len(ConvexHull(unit_vertices(_IMPROVED, 4)).vertices)
    why = f"At d = 4 both coordinates of a vertex, 1 and √d − 1, are equal, so pairs merge: the hull has {corners}."
    return Finding(vertex_count(_IMPROVED, 4), why=why)


def _norm_bounds() -> Finding:
    entry = GALLERY["clocks_4_states"]
    cloud = matrix_cloud(Plant(entry.A, entry.B))
    quick, lmi = (norm_bound(cloud, method).diameter for method in ("algorithm", "lmi"))
    return Finding(text=f"On {len(cloud)} matrices of our own, its diameter is {quick / lmi:.3g} times the LMI's.")


def _ten_states() -> Finding:
    ten, nine = count_estimates(10), count_estimates(9)
    why = f"The printed digits are those of n = 9, {nine.thesis_estimate:,}. The true count is {ten.count:,}."
    return Finding(ten.thesis_estimate / 1e6, why=why)


def _patterns(plant: str) -> Action:
    return opens("/clocks/patterns", plant=plant, schedule="skewed")


def _design(method: str, plant: str = "clocks_4_states", **more: object) -> Action:
    return opens("/clocks/synthesis", plant=plant, goal="design", method=method, **more)


_POLYTOPES = partial(_cloud, 300, family="polytopes")
_NORM_BOUNDS = opens("/clocks/enclosures", plant="clocks_4_states", cloud="plant", family="norm-bounds")
_EIGHT, _FIVE, _TWO = _patterns("clocks_8_states"), _patterns("clocks_2_2"), _patterns("clocks_2_3")
_DEPENDENT = _design("direct", "clocks_skew", form="parameter-dependent")
_NO_POINTS = Unavailable("The points are not given.")

# fmt: off
ROWS = (
    diagrams("Figures 1.1–1.5, 2.1–2.3, 2.5, 2.6, 3.1–3.7, 3.9–3.14, 4.1–4.3, 6.1", _patterns("clocks_skew")),
    Row("Example 2.1", "Two states in turn", Claim("A period is the product of the two events.", "±1e−9"),
        _two_events, _TWO),
    Row("Table 2.1, Figure 2.4", "Number of orders, with its estimate and bound",
        _table(_COUNTS, "n", 5e-5, digits=7), _counts, _EIGHT),
    Row("Example 2.2", "Open-loop radius", Numbers(1.7163, 1e-4, digits=6),
        lambda: Finding(spectral_radius(EXAMPLE_2_2.plant.A)), _FIVE),
    Row("Example 2.2", "Radius of A + BK and of |A + BK|", Numbers([6.9559e-6, 8.54e-6], 2e-4, digits=5),
        _cancelling_gain, _FIVE),
    Row("Example 2.2", "The design constraints", Claim("They make the loop stable under every order."),
        _symmetric_design, _FIVE),
    matrices_row("Example 2.3", EXAMPLE_2_3.plant, printed.EXAMPLE_2_3, _TWO),
    Row("Example 2.3", "Radii of both gains, in step and out of step", Numbers([0.5, 0.3, 1.66, 1.17], 0.005),
        _central_control, _TWO),
    Row("Figure 3.8", "Ellipses by three methods", _NO_POINTS, partial(_gamma, 300, 2), _cloud(300, 2), slow=True),
    Row("Tables 3.1, 3.2", "Log-volumes", _NO_POINTS, partial(_gamma, 1000, 10), _cloud(1000, 10), slow=True),
    Row("Tables 3.1, 3.2", "Khachiyan's log-volume", Claim("It grows as ε falls, and points may be left outside."),
        _khachiyan, _cloud(1000, 10, algorithm="khachiyan"), slow=True),
    Row("Table 3.3", "Size γ of the quick ellipsoid",
        Unavailable("1.12 to 1.22 against Khachiyan's at ε = 0.1, on points that are not given."),
        partial(_gamma, 10_000, 10), _cloud(10_000, 10), slow=True),
    timing("Tables 3.1–3.3", "Time to enclose points", "ellipsoids", _cloud(10_000, 10)),
    Row("Table 3.4", "Volumes, except the improved dipyramid for d > 4", _table(_VOLUMES, "d", 5e-4, whole=False),
        lambda: Finding(_volumes(_VOLUMES)), _POLYTOPES(3, drawing=3)),
    Row("Table 3.4", "Improved dipyramid for d > 4", _table(_HIGH_VOLUMES, "d", 5e-4), _high_volumes, _POLYTOPES(5)),
    Row("Table 3.5", "Vertices, except the improved dipyramid for d = 4", _table(_VERTICES, "d", 5e-4),
        lambda: Finding([vertex_count(shape, d) for d, shape in _VERTICES]), _POLYTOPES(10)),
    Row("Table 3.5", "Improved dipyramid for d = 4", Numbers(_VERTICES_4), _vertices_4, _POLYTOPES(4)),
    timing("Table 3.6", "Time of direct and polytope design", "clocks", _design("all")),
    Row("Example 3.1", "Radii of two matrices and their product", Numbers([0.8775, 0.8775, 2.28], 1e-4, digits=6),
        _alternation, opens("/clocks/patterns", schedule="alternating")),
    timing("Tables 3.7, 3.8", "Time of parameter-dependent design", "clocks", _DEPENDENT),
    timing("Table 3.9", "Time of H2 design", "clocks", _design("direct", objective="h2", form="extended")),
    timing("Table 3.10", "Time of H∞ design", "clocks", _design("direct", objective="hinf", form="extended")),
    Row("Table 4.1", "Size of the quick norm bound",
        Unavailable("About 1.3 times the LMI's in γ, on matrices that are not given."),
        _norm_bounds, _NORM_BOUNDS, slow=True),
    timing("Table 4.1, Figures 4.4, 4.5", "Time to fit a norm bound", "ellipsoids", _NORM_BOUNDS),
    Row("Section 4.3.5", "Orders of ten states, by (2.14)", Numbers(82.1, 0.05, unit=" million"),
        _ten_states, _design("exact", "clocks_10_states")),
)
# fmt: on
