"""The compiled limits, against dense samples of the envelope's own."""

import numpy as np
import pytest
import shapely
from scipy.ndimage import gaussian_filter

from missions.airspace.envelope import Envelope
from missions.airspace.limits import is_flyable, limits_at
from missions.mission import Place
from missions.settings.model import Settings
from terrain import Ground

SIDE_M = 900


def rough_ground(rng, cell_m):
    size = round(SIDE_M / cell_m)
    hills = gaussian_filter(rng.normal(size=(size, size)), 60 / cell_m)
    cells = 500 + 20 * hills / hills.std() + rng.normal(0, 0.5, hills.shape)
    for rise in [*rng.uniform(10, 70, 25), np.nan, np.nan]:
        cells[tuple(rng.integers(size, size=2))] += rise
    return Ground.from_array(cells, cell_m)


def envelope_of(seed, cell_m, margin_m, two_grids=False):
    surface = rough_ground(np.random.default_rng(seed), cell_m)
    ground = Ground.from_array(np.full((9, 9), 495), 100) if two_grids else surface
    hook = shapely.LineString([(200, 200), (300, 210), (310, 330)]).buffer(12)
    zone = Place("no_fly", "hook", ground.frame.unproject(hook))
    return Envelope(surface, ground, Settings(margin=margin_m), [zone])


def room_m(envelope, a, b):
    """The least distance from the floor and from the ceiling; NaN if the track is closed."""
    points = np.linspace(a, b, 2 + int(10 * np.hypot(*(b - a)[:2])))
    floor, ceiling = envelope.limits(points[:, :2])
    return (points[:, 2] - floor).min(), (ceiling - points[:, 2]).min()


@pytest.mark.parametrize(
    ("cell_m", "margin_m", "two_grids"),
    [(30, 10, False), (3, 10, False), (10, 0, False), (10, 35, False), (10, 10, True)],
)
def test_a_segment_flies_just_when_all_its_points_do(cell_m, margin_m, two_grids):
    envelope, rng = envelope_of(1, cell_m, margin_m, two_grids), np.random.default_rng(2)
    judged = 0
    for _ in range(100):
        a = np.r_[rng.uniform(0, SIDE_M, 2), 560]
        b = a + np.r_[rng.normal(0, rng.choice([0, 5, 100]), 2), rng.normal(0, 15)]
        below, above = room_m(envelope, a, b)
        if np.isnan(below):
            assert not is_flyable(envelope.arrays, *a, *b)
        elif below + above > 4:
            judged += 1
            for lift, flies in [
                (-below - 0.02, False),
                (-below + 2, True),
                (above - 0.3, True),
                (above + 0.02, False),
            ]:
                up = np.array([0, 0, lift])
                assert is_flyable(envelope.arrays, *(a + up), *(b + up)) == flies
    assert judged > 30


def test_points_on_the_limits_and_the_legs_between_them_fly():
    envelope, rng = envelope_of(3, 15, 10), np.random.default_rng(4)
    xy = rng.uniform(-20, SIDE_M + 20, (400, 2))
    limits = np.column_stack(envelope.limits(xy))
    np.testing.assert_array_equal([limits_at(envelope.arrays, *at) for at in xy], limits)
    points = np.c_[xy, limits[np.arange(400), rng.integers(2, size=400)]]
    assert [is_flyable(envelope.arrays, *p, *p) for p in points] == [*np.isfinite(points[:, 2])]
    legs = envelope.straight(points[:-1], points[1:])
    assert legs.flyable.sum() > 100
    for leg in np.flatnonzero(legs.flyable):
        for a, b in zip(legs[leg][:-1], legs[leg][1:], strict=True):
            assert is_flyable(envelope.arrays, *a, *b)
