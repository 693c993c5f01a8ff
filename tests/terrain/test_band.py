import itertools

import numpy as np
import pytest
import shapely

from terrain import Band, Frame, Ground, TerrainError

SCENES = [(0, 2, 120, 10), (1, 10, 120, 10), (2, 30, 120, 10), (3, 5, 60, 15), (4, 20, 50, 0)]


def flat_band(cells=None, cell_m=10, max_height_m=120):
    ground = Ground.from_array(np.zeros((60, 60)) if cells is None else cells, cell_m)
    return Band(ground, ground, 30, max_height_m, 10)


def random_legs(land, band, count):
    """Legs of all lengths whose ends are on the floor, on the ceiling or between them."""
    a = land.rng.uniform(0, 600, (count, 2))
    b = a + land.rng.normal(size=(count, 2)) * land.rng.choice([2, 20, 150], (count, 1))
    ends = []
    for xy in (a, b):
        floor, ceiling = band.limits(xy)
        share = land.rng.choice([0, 0.001, 0.5, 0.999, 1], count)
        ends.append(
            np.c_[xy, np.where(floor <= ceiling, floor + share * (ceiling - floor), np.nan)]
        )
    usable = np.isfinite(ends).all(axis=(0, 2))
    return ends[0][usable], ends[1][usable]


def samples(path):
    pieces = itertools.pairwise(path)
    return np.vstack([np.linspace(a, b, 2 + int(3 * np.hypot(*(b - a)[:2]))) for a, b in pieces])


@pytest.mark.parametrize(("seed", "cell_m", "max_height_m", "margin_m"), SCENES)
def test_profiles_stay_in_the_band_everywhere(landscape, seed, cell_m, max_height_m, margin_m):
    land = landscape(seed, cell_m)
    band = Band(land.ground, land.ground, 30, max_height_m, margin_m)
    starts, ends = random_legs(land, band, 200)
    vertices, offsets = band.profiles(starts, ends)
    flown = np.flatnonzero(np.diff(offsets))
    assert len(flown) > 40
    for leg in flown:
        path = vertices[offsets[leg] : offsets[leg + 1]]
        assert (path[0] == starts[leg]).all() and (path[-1] == ends[leg]).all()
        runs = np.hypot(*np.diff(path, axis=0)[:, :2].T)
        assert ((runs == 0) | (runs >= min(1, runs.sum()))).all()
        points = samples(path)
        assert (points[:, 2] >= land.highest(points, margin_m, 3, 12) + 30 - 1e-4).all()
        floor, ceiling = band.limits(points)
        assert (points[:, 2] >= floor - 1e-4).all()
        assert (
            points[:, 2] <= np.minimum(ceiling, land.heights(points) + max_height_m) + 1e-4
        ).all()


@pytest.mark.parametrize("two_grids", [False, True])
@pytest.mark.parametrize(("seed", "cell_m", "max_height_m", "margin_m"), SCENES)
def test_a_leg_that_avoids_blocked_has_a_profile(
    landscape, seed, cell_m, max_height_m, margin_m, two_grids
):
    land = landscape(seed, cell_m, relief_m=12)
    ground = landscape(seed, cell_m, 12, towers=0, voids=1).ground if two_grids else land.ground
    band = Band(land.ground, ground, 30, max_height_m, margin_m)
    blocked = band.blocked()
    starts, ends = random_legs(land, band, 6000)
    shapely.prepare(blocked)
    free = ~blocked.intersects(shapely.linestrings(np.stack([starts, ends], axis=1)))
    flown = np.diff(band.profiles(starts, ends)[1]) > 0
    assert blocked.is_valid and free.sum() > 300 and not flown.all()
    assert flown[free].all()
    xy = land.rng.uniform(-50, 650, (5000, 2))
    floor, ceiling = band.limits(xy)
    assert shapely.contains_xy(blocked, *xy[~(floor <= ceiling)].T).all()


def test_blocked_is_simple_and_not_much_larger_than_it_must_be():
    cells = np.zeros((300, 300))
    cells[50:70, 50:70], cells[200:220, 200:220], cells[50:70, 200:220] = np.nan, 100, 80
    band = Band(Ground.from_array(cells, 2), Ground.from_array(np.zeros((9, 9)), 70), 30, 120, 10)
    void, tower = shapely.box(99, 459, 141, 501), shapely.box(401, 161, 439, 199)
    inland = band.blocked() & shapely.box(25, 25, 575, 575)
    assert inland.covers((void | tower).buffer(10))
    assert (void | tower).buffer(18).covers(inland)
    assert shapely.get_num_coordinates(inland) < 50


def test_everything_is_blocked_where_nothing_is_known():
    assert flat_band(np.full((9, 9), np.nan)).blocked().covers(shapely.box(0, 0, 90, 90))


@pytest.mark.parametrize("z", [30, 75, 120])
def test_level_ground_gives_one_segment_even_on_a_limit(z):
    assert flat_band().profile([50, 50, z], [500, 400, z]).tolist() == [[50, 50, z], [500, 400, z]]


def test_a_ridge_is_crossed_close_to_the_floor_with_few_vertices():
    cells = np.zeros((60, 60))
    cells[:, 30] = 50
    path = flat_band(cells).profile([50, 300, 40], [550, 300, 40])
    assert len(path) <= 4
    assert 80 <= path[:, 2].max() <= 81.01


def test_a_smooth_valley_is_followed_with_few_vertices():
    valley = np.tile(0.1 * (np.arange(60) - 29.5) ** 2, (60, 1))
    band = flat_band(valley)
    xy = np.array([[30, 300], [570, 300]])
    path = band.profile(*np.c_[xy, band.limits(xy)[1] - 0.05])
    assert len(path) <= 12
    assert (np.diff(path[:, 0]) > 0).all()


@pytest.mark.parametrize("limit", [0, 1])
def test_ends_just_inside_the_limits_are_accepted_on_steep_ground(limit):
    band = flat_band(np.tile(20.0 * np.arange(60), (60, 1)))
    xy = np.array([[100, 100], [400, 300]])
    a, b = np.c_[xy, band.limits(xy)[limit] + (0.05, -0.05)[limit]]
    assert band.profile(a, b) is not None and band.profile(b, a) is not None


def test_vertical_legs_and_ends_outside_the_band():
    band = flat_band()
    assert band.profile([90, 90, 30], [90, 90, 120]).tolist() == [[90, 90, 30], [90, 90, 120]]
    for end in ([90, 90, 29.9], [200, 90, 120.1], [5, 90, 60], [np.nan, 90, 60]):
        assert band.profile([90, 90, 60], end) is None
    assert band.profiles([], [])[1].tolist() == [0]


@pytest.mark.parametrize("obstacle", [np.nan, 200])
def test_a_void_or_a_mast_beside_the_track_closes_the_leg(obstacle):
    cells = np.zeros((300, 300))
    cells[150, 150] = obstacle
    band = flat_band(cells, 2)
    assert band.profile([50, 308, 100], [550, 308, 100]) is None
    assert band.profile([50, 312, 100], [550, 312, 100]) is not None


def test_the_corridor_lies_inside_the_limits(landscape):
    land = landscape(6, 10, voids=0)
    band = Band(land.ground, land.ground, 30, 120, 10)
    distances, floor, ceiling = band.corridor([50, 300], [650, 300])
    assert distances[-1] == 600 and np.isnan(floor[distances > 541]).all()
    along = np.linspace(0, 530, 2000)
    low, high = band.limits(np.c_[50 + along, np.full(2000, 300)])
    assert (np.interp(along, distances, floor) >= low - 1e-6).all()
    assert (np.interp(along, distances, ceiling) <= high + 1e-6).all()


def test_impossible_bands_are_refused():
    with pytest.raises(TerrainError, match="--max-height"):
        flat_band(max_height_m=20)
    with pytest.raises(TerrainError, match="one frame"):
        Band(Ground.from_array([[0]]), Ground.from_array([[0]], frame=Frame(1, 1)), 30, 120, 10)
