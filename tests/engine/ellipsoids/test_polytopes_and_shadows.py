import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from engine import InputError
from engine.ellipsoids import Ellipsoid, enclose
from engine.ellipsoids.clouds import sample_cloud
from engine.ellipsoids.norm_bounds import norm_bound
from engine.ellipsoids.polytopes import SHAPES, circumscribe, log_unit_volume, unit_vertices, vertex_count
from engine.ellipsoids.projection import view


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("d", range(2, 7))
def test_formulas_match_the_convex_hull(shape, d):
    vertices = unit_vertices(shape, d)
    hull = ConvexHull(vertices)
    assert len(hull.vertices) == len(vertices) == vertex_count(shape, d)
    assert np.exp(log_unit_volume(shape, d)) == pytest.approx(hull.volume)
    assert -hull.equations[:, -1].max() == pytest.approx(1)  # The nearest face touches the unit ball.


def test_tables_3_4_and_3_5():
    for d, volume in {3: 6.928, 10: 28.22, 20: 4.413, 50: 1.103e-7}.items():
        assert np.exp(log_unit_volume("dipyramid", d)) == pytest.approx(volume, rel=5e-4)
    # For d > 4 the printed volumes are too small: see the comparison with the convex hull.
    for d, volume in {2: 3.314, 3: 5.359, 4: 8}.items():
        assert np.exp(log_unit_volume("improved-dipyramid", d)) == pytest.approx(volume, rel=5e-4)
    assert [vertex_count(shape, 10) for shape in SHAPES] == [1024, 20, 360]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "points",
    [
        sample_cloud("flat", 15, 4),
        sample_cloud("flat", 15, 2),
        1e8 + 1e-7 * sample_cloud("box", 15, 3),
        np.ones((3, 2)),
    ],
)
def test_every_point_is_a_mixture_of_the_vertices(shape, points):
    unit = np.ptp(points, axis=0).max() or 1
    vertices = (circumscribe(enclose(points), shape).vertices - points[0]) / unit
    mixing = np.vstack([vertices.T, np.ones(len(vertices))])
    for point in (points - points[0]) / unit:
        assert linprog(np.zeros(len(vertices)), A_eq=mixing, b_eq=[*point, 1]).success


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("d", [3, 6])
def test_support_and_volume_agree_with_the_vertices(shape, d):
    polytope = circumscribe(enclose(sample_cloud("box", 50, d)), shape)
    directions = np.random.default_rng(0).normal(size=(20, d))
    heights = (polytope.support(directions) * directions).sum(axis=1)
    assert heights == pytest.approx((directions @ polytope.vertices.T).max(axis=1))
    if d == 3:
        assert np.exp(polytope.log_volume) == pytest.approx(ConvexHull(polytope.vertices).volume)


def test_a_large_cube_has_a_volume_and_a_shadow_but_no_list():
    points = sample_cloud("box", 200, 30)
    cube = circumscribe(enclose(points, method="pca"), "cube")
    assert cube.mean_axis > cube.ellipsoid.mean_axis
    # Seen along its own principal axes, the cube is a rectangle.
    sides = 2 * np.linalg.norm(view(points).basis.T @ cube.ellipsoid.factor, axis=1)
    assert ConvexHull(view(points).shadow(cube).vertices).volume == pytest.approx(sides.prod())
    with pytest.raises(InputError, match=r"1,073,741,824 vertices.*dipyramid"):
        _ = cube.vertices


@pytest.mark.parametrize("size", [2, 3])
def test_shadows_have_the_right_size_and_cover_the_cloud(size):
    points = sample_cloud("box", 300, 6)
    ellipsoid, seen = enclose(points), view(points, size)
    image = seen.basis.T @ ellipsoid.factor
    exact = np.sqrt(np.linalg.det(image @ image.T)) * (np.pi if size == 2 else 4 * np.pi / 3)
    shadow = seen.shadow(ellipsoid)
    assert 0.97 * exact < ConvexHull(shadow.vertices).volume < exact
    if size == 3:
        corners = shadow.vertices[shadow.triangles] - shadow.vertices.mean(axis=0)
        assert np.abs(np.linalg.det(corners)).sum() / 6 == pytest.approx(ConvexHull(shadow.vertices).volume)
    for body in (circumscribe(ellipsoid), norm_bound(points.reshape(-1, 2, 3))):
        faces = ConvexHull(seen.shadow(body).vertices).equations
        assert (seen.project(points) @ faces[:, :-1].T + faces[:, -1]).max() < 0


def test_flat_shadows():
    segment = Ellipsoid(np.ones(3), np.diag([2.0, 0, 0]))
    assert sorted(view(np.eye(3), 3).shadow(segment).vertices[:, 0]) == pytest.approx([-1, 3])
    assert view([[1.0]]).shadow(enclose([[1.0]])).vertices.tolist() == [[1, 0], [1, 0]]
    disc = view(np.eye(3), 3).shadow(Ellipsoid(np.zeros(3), np.diag([1.0, 1, 0])))
    sides = np.diff(disc.vertices[disc.triangles], axis=1)
    assert np.abs(np.cross(sides[:, 0], sides[:, 1])).sum() / 2 == pytest.approx(np.pi, rel=1e-2)


def test_thinning_keeps_an_outlier_and_views_check_their_coordinates():
    points = sample_cloud("gaussian", 5000, 2)
    points[1234] = 50
    drawn = view(points).outermost(points, 100)
    assert 1234 in drawn
    assert len(drawn) <= 100
    with pytest.raises(InputError, match="different coordinates"):
        view(points, 2, (0, 5))
