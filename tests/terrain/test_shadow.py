import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from terrain import Band, Ground
from terrain.shadow import cast_shadow

BOUNDS = (100, 100, 1900, 1900)


def hills(seed, cell_m):
    rng, size = np.random.default_rng(seed), int(2000 / cell_m)
    heights = gaussian_filter(rng.normal(size=(size, size)), 100 / cell_m)
    heights = 25 * heights / heights.std()
    heights[rng.random(heights.shape) < cell_m / 20_000] += 20
    return Ground.from_array(heights, cell_m)


def antenna(ground):
    return np.array([1003, 998, ground.heights([1003, 998])[0] + 2])


@pytest.mark.parametrize(("seed", "cell_m", "error_m"), [(0, 4, 0), (1, 25, 3), (2, 100, 0)])
def test_all_air_above_the_shadow_is_in_sight_and_little_below_it(seed, cell_m, error_m):
    ground, rng = hills(seed, cell_m), np.random.default_rng(seed)
    eye = antenna(ground)
    shadow = cast_shadow([ground], eye, BOUNDS, 4, error_m)
    xy = np.vstack([rng.uniform(110, 1890, (20_000, 2)), eye[:2] + rng.normal(0, 20, (2000, 2))])
    points = np.column_stack([xy, shadow.heights(xy) + 1e-3])
    off = rng.normal(size=points.shape)
    off *= error_m / np.linalg.norm(off, axis=1, keepdims=True)
    eyes = np.broadcast_to(eye, points.shape)
    assert ground.visible(points + off, eyes).all()
    assert ground.visible(points - (0, 0, 10 + 2 * error_m), eyes).mean() < 0.1


def test_the_shadow_is_unknown_behind_unknown_ground():
    heights = np.zeros((200, 200))
    heights[95:105, 140] = np.nan
    shadow = cast_shadow([Ground.from_array(heights, 10)], np.array([1000, 1000, 2]), BOUNDS, 5)
    before, behind, beside = shadow.heights([(1300, 1000), (1600, 1000), (1600, 1300)])
    assert np.isnan(behind)
    assert max(abs(before), abs(beside)) < 0.5


def test_a_leg_climbs_over_a_shadow():
    heights = np.zeros((200, 200))
    heights[95:105, 110] = 12
    ground = Ground.from_array(heights, 10)
    shadow = cast_shadow([ground], np.array([1000, 1000, 2]), BOUNDS, 5)
    whole, ends = Band(ground, ground, 30, 120, 10), ([1800, 300, 35], [1800, 1700, 35])
    assert whole.profile(*ends)[:, 2].max() == 35
    assert 2 + 800 * 10 / 105 < whole.above(shadow).profile(*ends)[:, 2].max() < 90


def test_walls_cast_shadows():
    rng, eye = np.random.default_rng(0), np.array([1000.0, 1000, 12])
    starts = eye[:2] + rng.normal(0, 250, (12, 2))
    walls = np.c_[starts, starts + rng.normal(0, 80, (12, 2)), rng.uniform(5, 40, 12)]
    shadow = cast_shadow([Ground.from_array(np.zeros((200, 200)), 10)], eye, BOUNDS, 4, 0, walls)
    xy = rng.uniform(110, 1890, (20_000, 2))
    rays, lowest_m = (xy - eye[:2]) @ [1, 1j], np.zeros(len(xy))
    for x, y, to_x, to_y, top_m in walls:
        start, edge = complex(x - eye[0], y - eye[1]), complex(to_x - x, to_y - y)
        on_ray, on_edge = (
            (start.conjugate() * v).imag / (rays.conj() * edge).imag for v in (edge, rays)
        )
        crosses = (on_ray > 0) & (on_ray < 1) & (on_edge >= 0) & (on_edge <= 1)
        lowest_m = np.where(crosses, np.maximum(lowest_m, 12 + (top_m - 12) / on_ray), lowest_m)
    spare_m = shadow.heights(xy) - lowest_m
    assert (lowest_m > 20).mean() > 0.1
    assert spare_m.min() > -1e-3
    assert (spare_m > 5).mean() < 0.15
