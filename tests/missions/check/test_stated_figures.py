"""A plan states a return height for each sortie and a share of its areas. Neither is trusted."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from missions.check.faults import Kind, find_faults
from missions.mission import Failsafe, Obstacle
from missions.zone import Zone

ROUND_THE_BACK = [(0, 0), (0, 600), (600, 600), (600, 0), (0, 0)]
FOOTPRINT_M = 59 * 17.3 / 12.29, 59 * 13 / 12.29


def fly_with_return(scene, height_m, corners=ROUND_THE_BACK, **flags):
    path = [(0, 0, 100), *((x, y, 200) for x, y in corners), (0, 0, 100)]
    scene.fly(path, failsafe=Failsafe(height_m, False, False, False)._replace(**flags))


@pytest.mark.parametrize(("height_m", "faulty"), [(30, False), (29.9, True), (500, False)])
def test_a_return_over_level_ground_keeps_the_clearance(scene, height_m, faulty):
    fly_with_return(scene, height_m)
    assert scene.kinds() == ({Kind.RETURN_HEIGHT} if faulty else set())


@pytest.mark.parametrize(
    ("mast", "needed_m"), [((330, 210), 90), ((300, -10), 90), ((300, -20), 30), ((700, 700), 30)]
)
def test_a_return_clears_a_mast_that_the_path_goes_round(scene, mast, needed_m):
    scene.set_cell(*mast, 160)
    fly_with_return(scene, needed_m)
    assert scene.faults() == []
    fly_with_return(scene, needed_m - 5)
    (fault,) = scene.faults()
    assert fault.kind == Kind.RETURN_HEIGHT


def test_a_return_along_the_path_itself_clears_the_ground(scene):
    scene.set_cell(300, 0, 160)
    fly_with_return(scene, 89, [(0, 0), (600, 0), (0, 0)])
    (fault,) = scene.faults()
    assert fault.detail == "it is 89 m, and a straight return needs 90 m here"


def test_a_return_clears_the_surface_and_what_is_known_beside_a_gap(scene):
    bare = scene.ground()
    scene.heights[60:75, 125:140] = np.nan
    scene.set_cell(450, 300, 160)
    fly_with_return(scene, 80, crosses_unknown=True)
    assert find_faults(scene.mission(), bare) == []
    (fault,) = find_faults(scene.mission(), scene.ground(), bare)
    assert fault.kind == Kind.RETURN_HEIGHT


@pytest.mark.parametrize(
    ("shape", "tops_m", "needed_m"),
    [
        (shapely.Point(300, 200), (160,), 75),
        (shapely.Point(300, -14), (160,), 75),
        (shapely.Point(300, -16), (160,), 30),
        (shapely.LineString([(300, 85), (300, -115)]), (120, 200), 75),
    ],
)
def test_a_return_clears_obstacles_by_their_margin(scene, shape, tops_m, needed_m):
    scene.places.append(scene.place("obstacle", "mast", shape, obstacle=Obstacle(tops_m)))
    fly_with_return(scene, needed_m)
    assert scene.faults() == []
    fly_with_return(scene, needed_m - 1)
    assert scene.kinds() == {Kind.RETURN_HEIGHT}


def lay_hazard(scene, hazard):
    """Each lies inside the loop that is flown, where only a straight return meets it."""
    square = shapely.box(250, 250, 350, 350)
    if hazard == "nodata":
        scene.heights[65:75, 125:135] = np.nan
    elif hazard == "pit":
        scene.heights[65:75, 125:135] = 79
    elif hazard == "keep_in":
        scene.places.append(scene.place(hazard, "", shapely.box(-99, -99, 700, 700) - square))
    elif hazard == "no_fly":
        scene.places.append(scene.place(hazard, "", square))
    else:
        scene.places.append(scene.place("airspace", "", square, zone=Zone()))


@pytest.mark.parametrize(
    ("hazard", "flag"),
    [
        ("nodata", "crosses_unknown"),
        ("pit", "above_ceiling"),
        ("no_fly", "crosses_zone"),
        ("keep_in", "crosses_zone"),
        ("airspace", "crosses_zone"),
    ],
)
def test_a_hazard_of_the_return_must_be_flagged(scene, hazard, flag):
    def fly(**flags):
        fly_with_return(scene, 30, **flags)
        speeds = np.array([np.nan, 12, 12, 12, 12, 3, np.nan])
        scene.sorties = [replace(scene.sorties[0], speeds=speeds)]

    fly()
    assert scene.faults() == []
    lay_hazard(scene, hazard)
    (fault,) = scene.faults()
    assert (fault.kind, fault.detail.split()[0]) == (Kind.RETURN_FLAG, flag)
    fly(**{flag: True})
    assert scene.faults() == []


def kinds_with_share(scene, share):
    mission = replace(scene.mission(), summary={"area_share": share})
    return {fault.kind for fault in find_faults(mission, scene.ground())}


@pytest.fixture
def half_shown(scene):
    """One photo looks straight down on the western half of an area."""
    scene.photos = [replace(scene.photos[0], yaw_deg=0, pitch_deg=-90, targets=())]
    scene.targets, edge_m = [], 480 + FOOTPRINT_M[0] / 2
    scene.places.append(scene.place("area", "", shapely.box(edge_m - 60, -25, edge_m + 60, 25)))
    return scene


@pytest.mark.parametrize(
    ("share", "kinds"),
    [(0.5, set()), (None, set()), (0.56, {Kind.AREA_SHARE}), ("all", {Kind.MALFORMED})],
)
def test_the_share_of_an_area(half_shown, share, kinds):
    assert kinds_with_share(half_shown, share) == kinds


def test_ground_that_was_swept_earlier_counts(half_shown):
    assert kinds_with_share(half_shown, 1) == {Kind.AREA_SHARE}
    half_shown.places.append(half_shown.place("swept", "", shapely.box(510, -30, 600, 30)))
    assert kinds_with_share(half_shown, 1) == set()


def test_ground_that_is_hidden_or_out_of_range_does_not_count(half_shown):
    half_shown.settings = {"range": 63}
    assert kinds_with_share(half_shown, 0.5) == {Kind.AREA_SHARE}
    half_shown.settings = {}
    half_shown.heights[97:104, 150] = 129
    assert kinds_with_share(half_shown, 0.5) == {Kind.AREA_SHARE}
