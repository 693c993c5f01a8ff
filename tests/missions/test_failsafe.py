"""What the planner says of a lost link and a straight return, on sorties drawn by hand."""

from dataclasses import replace

import numpy as np
import pytest

from missions.airspace.space import Airspace
from missions.fly.failsafe import add_failsafe
from missions.fly.lost_link import link_warnings, list_return_hazards
from missions.mission import Failsafe, Mission, Sortie, TerrainRecord
from missions.settings.model import Settings
from terrain import Frame, Ground

FRAME = Frame(10.0, 60.0)


def failsafe_round_a_square(heights, cell_m, altitude_m):
    """The ground is 2 km a side, and the sortie flies round 900 m of its north-eastern quarter."""
    ground = Ground.from_array(heights, cell_m, (-1000 - cell_m / 2,) * 2, FRAME)
    xy = [(0, 0), (0, 0), (0, 900), (900, 900), (900, 0), (0, 0), (0, 0)]
    altitudes_m = np.array([100, *[altitude_m] * 5, 100.0])
    sortie = Sortie(1, 1, FRAME.to_lonlat(xy), altitudes_m, np.arange(7) * 75.0)
    return add_failsafe(sortie, Airspace(ground, ground, Settings(margin=1), [])).failsafe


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


def out_and_back(number=1, **facts):
    """It climbs for 10 s to 40 m, flies 900 m east and back at 10 m/s, and lands in 10 s."""
    xy = [(0, 0), (0, 0), (900, 0), (0, 0), (0, 0)]
    altitudes_m, times_s = np.array([100, 140, 140, 140, 100.0]), np.array([0, 10, 100, 190, 200.0])
    return Sortie(1, number, FRAME.to_lonlat(xy), altitudes_m, times_s, **facts)


def mission_of(*sorties, **settings):
    record = TerrainRecord((), (), {}, (FRAME.lon, FRAME.lat), (-1000, -1000, 1000, 1000), "")
    return Mission(Settings(autopilot="ideal", **settings), record, sorties, (), (), ())


@pytest.mark.parametrize(("antenna_m", "hidden_s"), [(2, 114), (10, 90), (20, 0)])
def test_a_higher_antenna_sees_farther_over_a_wall(antenna_m, hidden_s):
    heights = np.full((201, 201), 100.0)
    heights[:, 115] = 120  # Sight over it, at 150 m, meets the drone's level at 317, 450 m, never.
    ground = Ground.from_array(heights, 10, (-1005, -1005), FRAME)
    airspace = Airspace(ground, ground, Settings(antenna_height=antenna_m, min_clearance=10), [])
    spells = add_failsafe(out_and_back(), airspace).lost_link_s
    assert sum(end - start for start, end in spells) == pytest.approx(hidden_s, abs=4)


def test_the_warning_gives_the_share_and_the_longest_spell():
    brief, long = ((20, 30), (50, 70)), ((40, 130),)
    sorties = [out_and_back(n, lost_link_s=spells) for n, spells in enumerate([brief, (), long], 1)]
    assert list(link_warnings(mission_of(*sorties))) == [
        "the drone is hidden from its launch site for 20% of the flight, and for up to 1:30 "
        "at a time; by sortie: 1/3 (45%, 1:30), 1/1 (15%, 0:20)"
    ]


@pytest.mark.parametrize(
    ("height_m", "charge", "hazards"),
    [
        (140, None, []),
        (160, None, ["use over half of the reserve"]),
        (220, None, ["empty the battery"]),
        (140, 0.8, ["empty the battery"]),
    ],
)
def test_the_climb_to_the_return_height_is_charged_to_the_battery(height_m, charge, hazards):
    # The worst return starts at 190 s, and ends at 190 + (height - 40) / 4 + height / 3, of 300 s.
    sortie = replace(out_and_back(charge=charge), failsafe=Failsafe(height_m, False, False, False))
    assert list_return_hazards(mission_of(sortie, endurance=5), sortie) == hazards
