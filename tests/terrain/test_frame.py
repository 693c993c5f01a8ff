import numpy as np
import pyproj
import pytest
import shapely

from terrain import Frame, TerrainError

GEOD = pyproj.Geod(ellps="WGS84")
PLACES = [(8.0, 47.0), (179.99, -17.0), (15.0, 88.0)]


@pytest.mark.parametrize("origin", PLACES)
def test_distances_and_bearings_are_true_away_from_the_origin(origin):
    frame = Frame(*origin)
    xy = np.array([[20_000.0, 9_000.0], [20_300.0, 9_400.0]])
    a, b = frame.to_lonlat(xy)
    azimuth, _, metres = GEOD.inv(*a, *b)
    assert metres == pytest.approx(500, abs=0.01)
    assert np.degrees(np.arctan2(3, 4)) - frame.true_north_deg(xy)[0] == pytest.approx(
        azimuth, abs=0.001
    )
    assert frame.to_local([a, b]) == pytest.approx(xy, abs=1e-4)


def test_a_shape_across_the_antimeridian_stays_whole():
    frame, square = Frame(179.999, 0), shapely.box(-500, -500, 500, 500)
    whole, point = frame.unproject(np.array([square, shapely.Point(500, 0)]))
    assert whole.bounds[2] - whole.bounds[0] < 0.01
    assert -180 < point.x < -179.99
    assert frame.project(frame.unproject(square)).equals_exact(square, 1e-4)


def test_the_middle_of_positions_either_side_of_the_antimeridian():
    assert abs(Frame.around([[179.9, 10], [-179.9, 10]]).lon) == pytest.approx(180)


@pytest.mark.parametrize("origin", [(0, 91), (np.nan, 0)])
def test_an_origin_off_the_earth_is_refused(origin):
    with pytest.raises(TerrainError, match="not on the earth"):
        Frame(*origin)
