import numpy as np
import pytest

from terrain import Ground, TerrainError


def test_heights_are_bilinear_between_centres_and_level_in_the_outer_half_cell():
    ground = Ground.from_array([[0, 10], [20, 70]], 10)
    xy = [[5, 15], [10, 10], [0, 20], [20, 10], [20.1, 10], [np.nan, 5]]
    assert ground.heights(xy) == pytest.approx([0, 25, 0, 40, np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize("cell_m", [2, 30])
def test_heights_match_scipy(landscape, cell_m):
    land = landscape(1, cell_m)
    xy = land.rng.uniform(-20, 620, (5000, 2))
    assert land.ground.heights(xy) == pytest.approx(land.heights(xy), abs=1e-6, nan_ok=True)


@pytest.mark.parametrize(("cell_m", "radius_m"), [(2, 10), (30, 10), (10, 45), (10, 0.5)])
def test_highest_is_safe_and_tight(landscape, cell_m, radius_m):
    land = landscape(2, cell_m, towers=0)
    xy = land.scatter(300, 0, 0)
    bound = land.ground.highest(xy, radius_m)
    inner, outer = (land.highest(xy, radius_m * scale, 30, 90) for scale in (1, 1.025))
    known = ~np.isnan(bound)
    assert known.sum() > 150
    assert (bound[known] >= inner[known] - 1e-6).all()
    assert np.isnan(outer[~known]).all()
    assert np.nanmax(bound - outer) < 0.6


def test_highest_finds_a_mast_and_a_void_wholly_inside_the_radius():
    cells = np.zeros((100, 100))
    cells[50, 20], cells[50, 70] = 80, np.nan
    found = Ground.from_array(cells).highest([[24, 47], [74, 47], [45, 50]], 10)
    assert found == pytest.approx([80, np.nan, 0], nan_ok=True)


def test_the_checksum_follows_the_heights():
    one, same, other = (Ground.from_array([[1, z]]) for z in (np.nan, -np.nan, 2))
    assert one.checksum == same.checksum != other.checksum


def test_a_negative_radius_is_refused():
    with pytest.raises(TerrainError, match="radius"):
        Ground.from_array([[0]]).highest([0, 0], -1)


@pytest.mark.parametrize(("eyes", "points"), [((2, 2), (2, 3)), ((2, 3), (3, 3))])
def test_points_of_the_wrong_shape_are_a_terrain_error(eyes, points):
    with pytest.raises(TerrainError, match="points"):
        Ground.from_array(np.zeros((4, 4))).visible(np.ones(eyes), np.ones(points))
