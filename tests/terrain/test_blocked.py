import numpy as np
import pytest
import shapely

from terrain import Band, Ground


@pytest.mark.parametrize(("cell_m", "depth_m"), [(30, 5), (60, 3), (60, 5), (10, 4)])
def test_in_a_thin_band_a_leg_that_avoids_the_blocked_region_has_a_profile(
    landscape, cell_m, depth_m
):
    land = landscape(1, cell_m, relief_m=11, towers=0, voids=0)
    band = Band(land.ground, land.ground, 30, 30 + depth_m, 10)
    starts = land.rng.uniform(0, 600, (20_000, 2))
    ends = starts + land.rng.normal(0, 15, starts.shape)
    blocked = band.blocked()
    shapely.prepare(blocked)
    free = ~blocked.intersects(shapely.linestrings(np.stack([starts, ends], axis=1)))
    starts, ends = (np.c_[xy, np.mean(band.limits(xy), axis=0)] for xy in (starts, ends))
    flown = np.diff(band.profiles(starts, ends)[1]) > 0
    assert free.sum() > 500 and not flown.all()
    assert flown[free].all()


@pytest.mark.parametrize(("slope", "is_open"), [(0.39, True), (0.5, False)])
def test_a_slope_is_blocked_only_if_it_nearly_closes_the_band(slope, is_open):
    """A margin of 10 m closes a band of 5 m at a slope of 0.5."""
    ground = Ground.from_array(np.tile(slope * 90 * np.arange(9), (9, 1)), 90)
    assert Band(ground, ground, 30, 35, 10).blocked().contains(shapely.Point(400, 400)) != is_open
