import numpy as np
import pytest

from missions.mission import Photo
from missions.write.map.footprints import find_footprints
from terrain import Frame, Ground

EQUATOR = Frame(0.0, 0.0)


def outline(heights, yaw_deg, pitch_deg, range_m=300, frame=EQUATOR, centre=(0.0, 0.0)):
    """Relative to a camera 100 m up, whose frame at 100 m is 200 m wide and 100 m tall."""
    x, y = np.meshgrid(np.arange(-495, 500, 10), np.arange(495, -500, -10))
    ground = Ground.from_array(heights(x, y), 10, tuple(np.subtract(centre, 500)), frame)
    camera = tuple(frame.to_lonlat(centre)[0])
    photo = Photo(1, 1, 0, camera, 100, yaw_deg, pitch_deg, (90, 2 * np.degrees(np.arctan(0.5))))
    return find_footprints([photo], ground, range_m)[0] - centre


def flat(x, y):
    return 0.0 * x


@pytest.mark.parametrize(("yaw_deg", "half_m"), [(0, (100, 50)), (90, (50, 100))])
def test_straight_down_on_level_ground_is_a_rectangle(yaw_deg, half_m):
    corners = outline(flat, yaw_deg, -90)
    assert np.abs(corners / half_m).max(axis=1) == pytest.approx(1, abs=1e-3)


def test_a_view_of_the_horizon_ends_at_the_range():
    corners = outline(flat, 90, -20)
    assert np.hypot(*corners.T).max() == pytest.approx(np.sqrt(300**2 - 100**2), abs=0.1)
    assert corners[:, 0].min() == pytest.approx(
        100 / np.tan(np.radians(20) + np.arctan(0.5)), abs=0.1
    )


def test_rising_ground_draws_the_outline_in():
    east = outline(lambda x, y: x / 2, 0, -90)[:, 0]
    assert (east.min(), east.max()) == pytest.approx((-200, 200 / 3), abs=0.1)


def test_an_outline_stops_at_unknown_ground():
    east = outline(lambda x, y: np.where(x > 60, np.nan, 0), 0, -90)[:, 0]
    assert 45 < east.max() <= 55


def test_yaw_is_from_true_north_far_from_the_origin():
    frame, centre = Frame(0.0, 89.0), (50_000.0, 0.0)
    middle = outline(flat, 0, -60, frame=frame, centre=centre).mean(axis=0)
    pole = frame.to_local((0, 90))[0] - centre
    assert np.arctan2(*middle) == pytest.approx(np.arctan2(*pole), abs=1e-3)
