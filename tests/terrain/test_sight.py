import numpy as np
import pytest

from terrain import Ground, TerrainError

EFFECTIVE_RADIUS_M = 6_371_000 * 7 / 6


@pytest.mark.parametrize(("seed", "cell_m"), [(0, 2), (1, 5), (2, 12), (3, 30), (4, 60)])
def test_sight_agrees_with_dense_sampling(landscape, seed, cell_m):
    land = landscape(seed, cell_m, voids=1)
    eyes, points = land.scatter(400, 2, 150), land.scatter(400, 0.5, 3)
    t = np.linspace(0, 1, 3000)[:, None]
    rays = eyes + t[..., None] * (points - eyes)
    bulge = t * (1 - t) * ((points - eyes)[:, :2] ** 2).sum(axis=1) / (2 * EFFECTIVE_RADIUS_M)
    gap = (rays[..., 2] - land.heights(rays) - bulge).min(axis=0)
    seen = land.ground.visible(eyes, points)
    assert 20 < seen.sum() < 380
    assert (gap[seen] > -1e-5).all()
    assert not (gap[~seen] > 0.3).any()
    assert (seen == land.ground.visible(points, eyes)).all()


def test_a_wall_hides_exactly_up_to_its_crest():
    cells = np.zeros((3, 101))
    cells[:, 50] = 10
    eyes = [[0.5, 1.5, 19.99], [0.5, 1.5, 20.01]]
    assert Ground.from_array(cells).visible(eyes, [100.5, 1.5, 0]).tolist() == [False, True]


def test_a_saddle_bulges_inside_one_cell():
    """Along the diagonal the ground is 0 at both corners and 20 t (1 - t) between them."""
    ground = Ground.from_array([[10, 0], [0, 10]], 10)
    seen = ground.visible([[5, 5, 4.99], [5, 5, 5.01]], [[15, 15, 4.99], [15, 15, 5.01]])
    assert seen.tolist() == [False, True]


def test_the_earth_curves_and_light_bends():
    """Over 20 km the bulge is 10 km squared over twice the effective radius: 6.727 m."""
    sea = Ground.from_array(np.zeros((2, 200)), 100)
    seen = [sea.visible([0, 100, z], [20_000, 100, z])[0] for z in (6.72, 6.735)]
    assert seen == [False, True]


def test_nothing_is_seen_across_unknown_ground_however_high():
    cells = np.zeros((64, 64))
    cells[32, 32] = np.nan
    ground = Ground.from_array(cells)
    eyes = [[1, 31.5, 5000], [1, 33, 5000], [-1, 33, 5000], [1, 33, np.nan]]
    points = [[63, 31.5, 5000], *[[63, 33, 5000]] * 3]
    assert ground.visible(eyes, points).tolist() == [False, True, False, False]


def test_rays_straight_down_and_along_grid_lines():
    ground = Ground.from_array(np.full((8, 8), 3.0))
    points = [[2.5, 2.5, 3], [8, 2.5, 3], [2.5, 0, 3], [7.5, 7.5, 3], [2.5, 2.5, 2.9]]
    assert ground.visible([2.5, 2.5, 50], points).tolist() == [True] * 4 + [False]


@pytest.mark.parametrize(("max_range", "angle"), [(200, 20), (np.inf, -90)])
def test_reach_is_sight_within_range_and_angle(landscape, max_range, angle):
    land = landscape(5, 5)
    eyes, points = land.scatter(300, 30, 120), land.scatter(500, 1, 1)
    offsets = eyes[:, None] - points
    distances = np.linalg.norm(offsets, axis=2)
    seen = land.ground.visible(eyes.repeat(500, axis=0), np.tile(points, (300, 1)))
    steep = np.degrees(np.arcsin(offsets[..., 2] / distances)) >= angle
    matrix = land.ground.reach(eyes, points, max_range, angle)
    assert matrix.dtype == bool and matrix.has_canonical_format and matrix.nnz > 1000
    assert (matrix.toarray() == (seen.reshape(300, 500) & steep & (distances <= max_range))).all()


def test_reach_of_nothing_and_with_bad_limits():
    ground = Ground.from_array([[0]])
    assert ground.reach([], [[0, 0, 1]]).shape == (0, 1)
    assert ground.reach([[0, 0, 1]], []).shape == (1, 0)
    with pytest.raises(TerrainError, match="--range"):
        ground.reach([], [], np.nan)
