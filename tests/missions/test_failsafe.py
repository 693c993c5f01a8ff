"""What the planner says of a straight return home, on sorties that are drawn by hand."""

import numpy as np
import pytest

from missions.airspace.space import Airspace
from missions.fly.failsafe import with_failsafe
from missions.mission import Sortie
from missions.settings.model import Settings
from terrain import Frame, Ground

FRAME = Frame(10.0, 60.0)


def failsafe_round_a_square(heights, cell_m, altitude_m):
    """The ground is 2 km a side, and the sortie flies round 900 m of its north-eastern quarter."""
    ground = Ground.from_array(heights, cell_m, (-1000 - cell_m / 2,) * 2, FRAME)
    xy = [(0, 0), (0, 0), (0, 900), (900, 900), (900, 0), (0, 0), (0, 0)]
    altitudes_m = np.array([100, *[altitude_m] * 5, 100.0])
    sortie = Sortie(1, 1, FRAME.to_lonlat(xy), altitudes_m, np.arange(7) * 75.0)
    return with_failsafe(sortie, Airspace(ground, ground, Settings(margin=1), [])).failsafe


@pytest.mark.parametrize(("altitude_m", "too_high"), [(175, False), (185, True)])
def test_a_return_at_the_present_altitude_can_break_the_ceiling(altitude_m, too_high):
    heights = np.full((201, 201), 100.0)
    heights[50:60, 140:150] = 60
    failsafe = failsafe_round_a_square(heights, 10, altitude_m)
    assert (failsafe.height_m, failsafe.above_ceiling) == (30, too_high)


@pytest.mark.parametrize("row", range(200, 203))
def test_the_return_height_clears_a_mast_between_two_gaps(row):
    heights = np.full((1001, 1001), 100.0)
    heights[row, 700] = 160
    heights[150:250, 680:697] = heights[150:250, 704:720] = np.nan
    assert failsafe_round_a_square(heights, 2, 200).height_m == 90
