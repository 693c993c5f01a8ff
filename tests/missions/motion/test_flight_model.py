"""The flight model against the equations of docs/flight.md, and against recorded flights."""

import numpy as np
import pytest

import missions
from missions.mission import Photo, Sortie
from missions.motion.course import BEND, PHOTO, SET_OUT, join_nodes, make_nodes
from missions.motion.model import FlightModel
from missions.motion.trajectory import Trajectory
from missions.settings.model import Settings
from terrain import Frame

FRAME, PAD = Frame(11.0, 47.0), np.zeros(3)


def model(**settings):
    settings = Settings.of(settings)
    return FlightModel.of(settings.aircraft[0], settings, FRAME)


def course(corners, photos=()):
    """Level at 40 m through `corners`, with photos given as metres east and a bearing."""
    bends = make_nodes(BEND, [(x, y, 40) for x, y in corners])
    shots = [
        make_nodes(PHOTO, (x, 0, 40), yaw=np.radians(yaw), pitch=-0.5, photo=number, **more)
        for number, (x, yaw, more) in enumerate(photos)
    ]
    return join_nodes([bends[:1], make_nodes(SET_OUT, (*corners[0], 40)), *shots, bends[1:]])


def cruise_s(flight, nodes):
    timing = flight.time(nodes, (None, np.array([nodes["x"][-1], nodes["y"][-1], 39.0])))
    return timing.legs["arrival_s"][-1] + timing.legs["hold_s"][-1]


def test_a_long_leg_loses_one_ramp():
    assert cruise_s(model(), course([(0, 0), (1200, 0)])) == pytest.approx(100 + 4.8 + 2.5 + 0.6)


def test_a_corner_gives_back_more_the_gentler_it_is():
    def extra_s(turn_deg):
        onward = 600 * np.exp(1j * np.radians(turn_deg))
        return cruise_s(model(), course([(0, 0), (600, 0), (600 + onward.real, onward.imag)])) - 100

    assert extra_s(5) == pytest.approx(7.9)
    assert extra_s(90) == pytest.approx(2 * 7.9 - 2 * (6 / np.sin(np.pi / 4)) ** (1 / 3))
    assert extra_s(5) < extra_s(30) < extra_s(90) < extra_s(180) < 2 * 7.9


def test_the_ideal_autopilot_takes_distance_over_speed():
    flight = model(autopilot="ideal")
    timing = flight.time(course([(0, 0), (600, 0), (0, 0)]), (PAD, PAD))
    assert timing.duration_s == pytest.approx(100 + 40 / 4 + 40 / 3)


def test_photos_with_time_to_aim_cost_nothing():
    photos = [(300 + 55 * k, 140 * (k % 2), {}) for k in range(8)]
    bare, busy = (cruise_s(model(), course([(0, 0), (1200, 0)], own)) for own in ((), photos))
    assert busy == pytest.approx(bare)


@pytest.mark.parametrize(("apart_m", "hovers"), [(52, False), (20, True)])
def test_too_quick_a_turn_slows_or_hovers_whichever_is_quicker(apart_m, hovers):
    nodes = course([(0, 0), (1200, 0)], [(500, 0, {}), (500 + apart_m, 180, {})])
    timing = model().time(nodes, (None, np.array([1200, 0, 0.0])))
    assert timing.hovering_photos.any() == hovers
    assert np.diff(timing.times_s[2:4])[0] >= 180 / 60 + 1.5 - 1e-9
    assert timing.commanded_speeds[0] == pytest.approx(12 if hovers else apart_m / 4.5)


@pytest.mark.parametrize(("sharp", "hovers"), [(11.5, False), (3, True)])
def test_blur_slows_a_leg_or_makes_a_hover(sharp, hovers):
    nodes = course([(0, 0), (1200, 0)], [(500, 0, {"top_speed": sharp})])
    timing = model().time(nodes, (None, np.array([1200, 0, 0.0])))
    assert timing.hovering_photos.any() == hovers
    assert timing.commanded_speeds[0] == pytest.approx(12 if hovers else sharp)


@pytest.mark.parametrize(("export", "hovers"), [("waypoints", False), ("dji-pilot", True)])
def test_no_leg_is_slowed_below_what_its_file_can_command(export, hovers):
    nodes = course([(0, 0), (3, 0)], [(1, 0, {"top_speed": 0.7})])
    nodes["yaw"] = nodes["pitch"] = 0
    timing = model(export=export, stop_time=5, yaw_rate=1e6).time(
        nodes, (None, np.array([3, 0, 39.0]))
    )
    assert timing.hovering_photos.any() == hovers
    assert (timing.commanded_speeds[:2] > 1).all() == hovers


def flown(flight):
    photos = [(300, 10, {}), (352, 190, {}), (700, 90, {}), (700, 200, {}), (1196, 0, {})]
    timing = flight.time(course([(0, 0), (1200, 0), (900, 500), (0, 0)], photos), (PAD, PAD))
    blank = Photo(1, 1, 0, (0, 0), 0, 0, 0, (70, 55), ("a",))
    return flight.fly(timing, Sortie(1, 1, *np.zeros((3, 0))), [blank] * len(photos))


@pytest.mark.parametrize("export", ["waypoints", "qgc-px4", "dji-pilot", "litchi"])
def test_a_model_flies_its_own_trajectory_unchanged(export):
    flight = model(export=export, wind=(4, 250))
    planned = flown(flight)
    again = flight.refly(planned)
    assert len(again.waypoints) == len(planned.waypoints)
    assert again.sortie.duration_s == pytest.approx(planned.sortie.duration_s, abs=0.02)


def test_a_halting_format_hovers_for_every_photo_of_a_moving_trajectory():
    planned = flown(model())
    halted = model(export="litchi").refly(planned)
    assert sum(photo.on_the_move for photo in planned.photos) == 3
    assert not any(photo.on_the_move for photo in halted.photos)
    assert halted.sortie.duration_s > planned.sortie.duration_s + 20


def test_a_battery_holds_for_the_slowest_format_asked_for():
    alone, both = model(export="waypoints"), model(export="waypoints,litchi", capture="moving")
    nodes = course([(0, 0), (1200, 0), (0, 0)], [(200 * k, 0, {}) for k in range(1, 6)])
    loads = [flight.load(flight.time(nodes, (PAD, PAD))) for flight in (alone, both)]
    assert loads[0].battery_s == pytest.approx(1.015 * alone.time(nodes, (PAD, PAD)).duration_s)
    assert loads[1].battery_s > loads[0].battery_s + 5 * 8


@pytest.mark.parametrize("case", ["demo", "demo-grid", "ecuador", "spearfish-wind"])
def test_copters_model_matches_its_recorded_flights(data, case):
    """The first release's files left too little time to turn, which the model adds."""
    folder = data / "flights" / case
    mission = missions.load(folder)._mission
    for sortie in mission.sorties:
        drone = mission.settings.aircraft[sortie.drone - 1]
        flight = FlightModel.of(drone, mission.settings, mission.terrain.frame, "waypoints")
        name = f"drone-{sortie.drone}-sortie-{sortie.number}.track.csv"
        track = np.genfromtxt(folder / "recorded" / name, delimiter=",", names=True)
        landed_s = track["t_s"][abs(track["height_m"]) > 0.05][-1]
        modelled = flight.refly(Trajectory(sortie, mission.photos_of(sortie)))
        assert modelled.sortie.duration_s == pytest.approx(landed_s, rel=0.01)
