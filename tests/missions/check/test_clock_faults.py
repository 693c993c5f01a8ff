from dataclasses import replace

import numpy as np
import pytest
import shapely

from missions.check.clock import check_speeds
from missions.check.fault import Kind
from missions.check.separation import check_separation
from missions.check.trace import Trace
from terrain import Frame

HOP = [(0, 0, 100), (0, 0, 160), (120, 0, 160), (0, 0, 160), (0, 0, 100)]  # 55 s


def retimed(sortie, segment, change_s):
    later = np.arange(len(sortie.times_s)) > segment
    return replace(sortie, times_s=sortie.times_s + change_s * later)


@pytest.mark.parametrize("segment", range(4))
@pytest.mark.parametrize(
    ("change_s", "kinds"), [(-0.015, set()), (-0.03, {Kind.TOO_FAST}), (-30, {Kind.BACKWARDS})]
)
def test_each_segment_takes_its_time(scene, segment, change_s, kinds):
    scene.fly(HOP)
    scene.sorties = [retimed(scene.sorties[0], segment, change_s)]
    assert scene.kinds() == kinds


def test_nothing_starts_before_the_mission(scene):
    scene.fly(HOP, start_s=-5)
    assert scene.kinds() == {Kind.BACKWARDS}


@pytest.mark.parametrize(
    ("wind", "east_speed", "west_speed"),
    [("5,270", 15, 7), ("2,90", 10, 14), ("5,0", 119**0.5, 119**0.5)],
)
def test_the_wind_triangle_and_the_cap_on_ground_speed(scene, wind, east_speed, west_speed):
    scene.fly(HOP)
    scene.settings = {"wind": wind}
    exact = retimed(retimed(scene.sorties[0], 1, 120 / east_speed - 10), 2, 120 / west_speed - 10)
    scene.sorties = [exact]
    assert scene.faults() == []
    for segment in (1, 2):
        scene.sorties = [retimed(exact, segment, -0.1)]
        assert scene.kinds() == {Kind.TOO_FAST}


def test_the_wind_blows_from_true_north_far_from_the_origin(scene):
    scene.fly([(0, 0, 160), (1200, 0, 160)], charge=1.0)
    scene.settings = {"wind": "9,0"}
    (drone,) = scene.mission().settings.aircraft
    exact = retimed(scene.sorties[0], 0, 1200 / 63**0.5 - 100)
    for lon in (7.0, 13.0):
        assert not list(check_speeds(Trace(exact, Frame(lon, 60.0)), drone, (9, 0)))
        assert list(check_speeds(Trace(retimed(exact, 0, -1), Frame(lon, 60.0)), drone, (9, 0)))


def test_each_drone_is_held_to_its_own_figures(scene):
    scene.settings = {"fleet": [{}, {"speed": 10}]}
    scene.fly(HOP)
    assert scene.faults() == []
    scene.fly(HOP, drone=2)
    assert scene.kinds() == {Kind.TOO_FAST}
    scene.fly(HOP, drone=3)
    assert scene.kinds() == {Kind.DRONES}
    scene.settings = {"fleet": [{"count": 2}, {"batteries": 0}]}
    assert scene.kinds() == {Kind.BATTERIES}


@pytest.mark.parametrize(("reserve", "kinds"), [(1 / 12, set()), (0.09, {Kind.BATTERY})])
def test_the_battery_keeps_its_reserve(scene, reserve, kinds):
    scene.fly(HOP)
    scene.settings = {"endurance": 1, "reserve": reserve}
    assert scene.kinds() == kinds


@pytest.mark.parametrize(("charge", "kinds"), [(0.55, set()), (0.54, {Kind.BATTERY})])
def test_a_sortie_begun_in_the_air_has_what_charge_is_left(scene, charge, kinds):
    scene.fly(HOP[2:], charge=charge)  # 30 s
    scene.settings = {"fleet": [{"endurance": 2, "reserve": 0.3}]}
    assert scene.kinds() == kinds


@pytest.mark.parametrize(
    ("second", "settings", "kinds"),
    [
        ({"start_s": 235}, {}, set()),
        ({"start_s": 234.9}, {}, {Kind.SWAP}),
        ({"start_s": 10}, {"swap_time": 0}, {Kind.SWAP}),
        ({"start_s": 235}, {"batteries": 1}, {Kind.BATTERIES}),
        ({"start_s": 235, "charge": 0.9}, {}, {Kind.NOT_ON_GROUND}),
    ],
)
def test_a_second_sortie(scene, second, settings, kinds):
    scene.fly(HOP)
    scene.sorties.append(scene.sortie(HOP, number=2, **second))
    scene.settings = settings
    assert scene.kinds() == kinds


@pytest.mark.parametrize(
    ("start_s", "settings", "faulty"),
    [(0, {}, True), (0, {"separation": 0}, False), (70, {}, True), (79, {}, False)],
)
def test_drones_that_share_a_launch_site(scene, start_s, settings, faulty):
    scene.fly(HOP)
    scene.sorties.append(scene.sortie(HOP, drone=2, start_s=start_s))
    scene.settings = {"drones": 2, **settings}
    assert scene.kinds() == ({Kind.SEPARATION} if faulty else set())


@pytest.mark.parametrize(("altitude", "faulty"), [(174.96, False), (174.9, True)])
def test_crossing_tracks_are_kept_apart_by_height(scene, altitude, faulty):
    scene.places.append(scene.place("launch", "south", shapely.Point(240, -240)))
    north = [(240, -240, 100), (240, -240, altitude), (240, 240, altitude)]
    scene.sorties.append(scene.sortie(north + north[1::-1], drone=2))
    scene.settings = {"drones": 2}
    assert scene.kinds() == ({Kind.SEPARATION} if faulty else set())


@pytest.mark.parametrize(("slack_s", "drift"), [(0, 0), (3, 0), (20, 0), (0, 0.3), (2, 0.1)])
def test_the_least_gap_agrees_with_dense_sampling(scene, slack_s, drift):
    rng = np.random.default_rng(slack_s)
    for _ in range(40):
        paths = rng.uniform(0, 60, (2, 4, 3))
        paths[:, 2] = np.where(rng.random((2, 1)) < 0.4, paths[:, 1], paths[:, 2])  # hovers
        flights = [
            Trace(scene.sortie(path, drone=n, start_s=rng.uniform(0, 2)), scene.frame)
            for n, path in enumerate(paths, 1)
        ]
        clocks = [np.arange(np.ceil(f.times_s[0] * 20), f.times_s[-1] * 20) for f in flights]
        a, b = (f.positions(clock / 20) for f, clock in zip(flights, clocks, strict=True))
        latest = [
            clock + slack_s * 20 + drift * (clock - f.times_s[0] * 20)
            for f, clock in zip(flights, clocks, strict=True)
        ]
        together = (clocks[0][:, None] <= latest[1]) & (clocks[1] <= latest[0][:, None])
        sampled = np.linalg.norm(a[:, None] - b, axis=2)[together].min()
        assert list(check_separation(flights, sampled + 0.051, slack_s + 0.02, drift))
        assert not list(check_separation(flights, sampled - 1.3, slack_s + 0.02, drift))
