"""The flight model and the check keep separate clocks, which must agree."""

from dataclasses import replace

import numpy as np
import pytest

from missions import plan_file
from missions.check.faults import Kind, find_faults
from missions.mission import Photo, Sortie
from missions.motion.course import (
    BEND,
    LANE_END,
    LANE_PHOTO,
    LANE_START,
    PAUSE,
    PHOTO,
    SET_OUT,
    join_nodes,
    make_nodes,
)
from missions.motion.model import FlightModel
from missions.settings.model import Settings

PAD = np.array([0, 0, 100.0])
CLOCKS = [
    {"autopilot": "ardupilot"},
    {"autopilot": "px4"},
    {"autopilot": "dji"},
    {"autopilot": "ideal"},
    {"autopilot": "ideal", "acceleration": 1.5, "yaw_rate": 30},
    {"autopilot": "ideal", "capture": "hover", "stop_time": 0, "photo_time": 0},
    {"autopilot": "ardupilot", "capture": "hover", "stop_time": 0},
    {"export": "litchi"},
    {"export": "dji-fly"},
]


class Course:
    """A course over the scene's level ground, with a target in the middle of each aimed photo."""

    def __init__(self, scene, start, **settings):
        scene.clock, scene.settings = {}, {"min_clearance": 5, "endurance": 500} | settings
        resolved = Settings.of(scene.settings)
        self.scene, self.model = scene, FlightModel.of(resolved.aircraft[0], resolved, scene.frame)
        self.at, self.photos, scene.targets = np.array(start, float), [], []
        self.parts = [make_nodes(BEND, start), make_nodes(SET_OUT, start)]

    def go(self, point, aims=(), **fields):
        """Each aim is a share of the leg, a yaw and a pitch in degrees, and whether to hover."""
        self.parts += [self.aim(self.at + a[0] * (point - self.at), *a[1:]) for a in aims]
        self.parts.append(make_nodes(BEND, point, **fields))
        self.at = np.array(point, float)
        return self

    def aim(self, eye, yaw_deg, pitch_deg, hovers=False):
        yaw, pitch = np.radians([yaw_deg, pitch_deg])
        distance_m = (eye[2] - 101) / np.sin(-pitch)
        xy = eye[:2] + distance_m * np.cos(pitch) * np.array([np.sin(yaw), np.cos(yaw)])
        self.scene.targets.append(self.scene.target(f"t{len(self.photos)}", *xy))
        fields = {
            "yaw": yaw,
            "pitch": pitch,
            "top_speed": self.model.sharp_speed_per_m * distance_m,
        }
        number = self._number(self.scene.targets[-1].id)
        return make_nodes(PHOTO, eye, photo=number, hovers=hovers or self.model.hovers, **fields)

    def lane(self, end, spacing_m=25.0):
        way = end - self.at
        aim = {"yaw": np.arctan2(*way[:2]), "pitch": -np.pi / 2}
        shares = np.arange(0, 1, spacing_m / np.hypot(*way[:2]))
        numbers, sharp = [self._number() for _ in shares], self.model.sharp_speed_per_m * 100
        eyes = self.at + shares[:, None] * way
        self.parts.append(make_nodes(LANE_START, self.at, spacing_m=spacing_m, **aim))
        self.parts.append(make_nodes(LANE_PHOTO, eyes, photo=numbers, top_speed=sharp, **aim))
        self.go(end).parts.append(make_nodes(LANE_END, end, **aim))
        return self

    def fly(self, charge=None):
        timing = self.model.time(join_nodes(self.parts), (PAD if charge is None else None, PAD))
        blank = Sortie(1, 1, np.empty((0, 2)), np.empty(0), np.empty(0), charge=charge)
        flown = self.model.fly(timing, blank, self.photos)
        self.scene.sorties, self.scene.photos = [flown.sortie], list(flown.photos)
        return flown

    def _number(self, *targets):
        fov_deg = self.model.drone.camera.fov_deg
        self.photos.append(Photo(1, 1, 0, (0, 0), 0, 0, 0, fov_deg, targets))
        return len(self.photos) - 1


def fly_at_random(scene, rng, clock):
    settings = {
        "wind": (rng.choice([0, 4, 9]), rng.uniform(0, 360)),
        "exposure": rng.choice([0, 0.001, 0.004]),
        "photo_time": rng.choice([0.7, 2]),
        "climb_rate": rng.choice([1, 4]),
    }
    course = Course(scene, [0, 0, rng.choice([108, 111, 150])], **settings | clock)
    for _ in range(rng.integers(2, 12)):
        reach_m = rng.choice([0.3, 3, 30, 300])
        point = course.at + rng.uniform(-1, 1, 3) * rng.choice([0, 0.01, 1, 1, 1], 3) * reach_m
        point = point.clip([-600, -600, 108], [600, 600, 210])
        if np.linalg.norm(point - course.at) < 0.05 or np.hypot(*point[:2]) < 0.1:
            continue
        if rng.random() < 0.5 and np.hypot(*(point - course.at)[:2]) > 30:
            course.lane(point)
            continue
        shares = np.sort(rng.choice([0, 0.1, 0.3, 0.5, 0.9], rng.integers(4)))
        aims = [(s, rng.choice([0, 9, 170]), rng.choice([-40, -85]), s == 0.5) for s in shares]
        course.go(point, aims, leg_speed=rng.choice([np.inf, np.inf, 5]))
        if rng.random() < 0.1:
            course.parts.append(make_nodes(PAUSE, point, earliest_s=rng.uniform(0, 5)))
    course.go(np.array([40, 40, 150]))
    course.go(np.array([0, 0, rng.choice([108, 111, 150])])).fly(rng.choice([None, None, 0.9]))


def saved_faults(scene, folder):
    file = folder / plan_file.FILE_NAME
    file.write_text(plan_file.dumps(scene.mission(), folder))
    return find_faults(plan_file.load(file), scene.ground())


@pytest.mark.parametrize("number", range(len(CLOCKS)))
def test_what_the_model_flies_passes_the_check(scene, tmp_path, number):
    for seed in range(20):
        fly_at_random(scene, np.random.default_rng([number, seed]), CLOCKS[number])
        assert scene.faults() == [], seed
        assert saved_faults(scene, tmp_path) == [], seed


@pytest.mark.parametrize("aside_m", [0, 0.0004, 0.002])
def test_rounding_does_not_fault_a_leg_of_a_few_centimetres(scene, tmp_path, aside_m):
    for east_m in np.linspace(200, 200.001, 8):
        course = Course(scene, [0, 0, 150], autopilot="ideal", acceleration=0.3)
        course.go(np.array([east_m, 0, 150])).go(np.array([east_m + aside_m, 0, 150.03]))
        course.go(np.array([0, 0, 150])).fly()
        assert saved_faults(scene, tmp_path) == [], east_m


def test_a_speed_below_the_slowest_that_a_file_holds(scene):
    course = Course(scene, [0, 0, 160], autopilot="px4")
    course.go(np.array([50, 0, 160]), leg_speed=0.5).go(np.array([0, 0, 160])).fly()
    assert scene.faults() == []
    scene.settings |= {"export": "dji-pilot"}
    assert scene.kinds() == {Kind.COMMAND}


def test_a_plan_for_px4_clears_the_ground_under_a_descent_at_its_lower_end(scene):
    scene.set_cell(400, 0, 140)
    course = Course(scene, [0, 0, 140], autopilot="px4")
    course.go(np.array([500, 0, 210])).go(np.array([0, 0, 140])).fly()
    assert scene.faults() == []
    scene.settings |= {"export": "qgc-px4"}
    assert scene.kinds() == {Kind.DESCENT}
    level = scene.ground(np.full_like(scene.heights, 100))
    assert [f.kind for f in find_faults(scene.mission(), level, scene.ground())] == [Kind.DESCENT]


def fly_triangle(scene, **settings):
    """It has three photos in passing on the first leg, a hover on the second, and then a lane."""
    course = Course(scene, [0, 0, 160], **settings)
    course.go(np.array([600, 0, 160]), [(0.3, 0, -45), (0.5, 170, -45), (0.7, 170, -45)])
    course.go(np.array([600, 400, 190]), [(0.5, 90, -60, True), (0.5, 200, -60, True)])
    return course.lane(np.array([200, 400, 190])).go(np.array([0, 0, 160])).fly()


def retime(scene, flown, first, last, change_s):
    """Spread a change of time over the segments from vertex `first` to vertex `last`."""
    times_s = flown.sortie.times_s

    def later(time_s):
        return time_s + np.interp(time_s, times_s[[first, last]], [0, change_s])

    scene.sorties = [replace(flown.sortie, times_s=later(times_s))]
    scene.photos = [replace(photo, time_s=later(photo.time_s)) for photo in flown.photos]


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4", "dji", "ideal"])
@pytest.mark.parametrize("wind", ["0,0", "6,40"])
def test_no_leg_take_off_or_landing_has_time_to_spare(scene, autopilot, wind):
    flown = fly_triangle(scene, autopilot=autopilot, wind=wind)
    assert scene.faults() == []
    firsts, lasts = flown.waypoint_vertices
    for first, last in zip([0, *lasts], [*firsts, -1], strict=True):
        retime(scene, flown, first, last, -0.1)
        assert Kind.TOO_FAST in scene.kinds()
    for first, last in zip(lasts, firsts[1:], strict=False):
        retime(scene, flown, first, last, 12)
        assert Kind.TOO_SLOW in scene.kinds()
    for first, last in zip(firsts[firsts < lasts], lasts[firsts < lasts], strict=True):
        retime(scene, flown, first, last, -0.3)
        assert scene.kinds() & {Kind.HOVER, Kind.AIM}


def test_the_vertices_within_a_leg_keep_its_speed(scene):
    flown = fly_triangle(scene)
    times_s = flown.sortie.times_s.copy()
    times_s[times_s.searchsorted(flown.photos[1].time_s)] += 0.5
    scene.sorties = [replace(flown.sortie, times_s=times_s)]
    assert {Kind.TOO_SLOW, Kind.TOO_FAST} <= scene.kinds()


@pytest.mark.parametrize(
    ("waypoint", "speed", "kind"),
    [
        (0, 11.9, Kind.TOO_FAST),
        (0, 12.1, Kind.COMMAND),
        (0, np.nan, Kind.OFF_LEG),
        (1, np.nan, Kind.OFF_LEG),
        (-1, np.nan, Kind.OFF_LEG),
        (-1, 2.5, Kind.TOO_FAST),
    ],
)
def test_an_edited_speed(scene, waypoint, speed, kind):
    flown = fly_triangle(scene)
    flown.sortie.speeds[flown.waypoint_vertices[1][waypoint]] = speed
    assert kind in scene.kinds()


def test_a_sortie_needs_a_waypoint(scene):
    fly_triangle(scene).sortie.speeds[:] = np.nan
    assert scene.kinds() == {Kind.MALFORMED}


def test_a_vertex_that_is_no_waypoint_lies_on_its_leg(scene):
    flown = fly_triangle(scene)
    flown.sortie.altitudes_m[flown.waypoint_vertices[1][0] + 1] += 0.2
    assert scene.kinds() == {Kind.OFF_LEG}


@pytest.mark.parametrize(
    ("settings", "kinds"),
    [
        ({"acceleration": 2.4}, {Kind.TOO_FAST}),
        ({"yaw_rate": 55}, {Kind.AIM}),
        ({"photo_time": 3.5}, {Kind.HOVER, Kind.AIM}),
        ({"stop_time": 0.6}, {Kind.HOVER}),
        ({"capture": "hover"}, {Kind.LANE}),
        ({"exposure": 0.0018}, set()),
        ({"exposure": 0.0019}, {Kind.BLUR, Kind.FALSELY_SEEN}),
        ({"wind": "0.5,90"}, {Kind.COMMAND, Kind.TOO_FAST}),
    ],
)
def test_tighter_settings(scene, settings, kinds):
    fly_triangle(scene)
    scene.settings |= settings
    assert scene.kinds() == kinds


def test_a_format_that_halts_takes_longer_and_has_no_photos_in_passing(scene):
    fly_triangle(scene, autopilot="dji")
    scene.settings |= {"export": "litchi", "capture": "moving"}
    assert scene.kinds() == {Kind.TOO_FAST, Kind.LANE}


@pytest.mark.parametrize(("exposure", "kinds"), [(0.0026, set()), (0.0027, {Kind.BLUR})])
def test_a_lane_is_sharp_at_its_height(scene, exposure, kinds):
    course = Course(scene, [0, 0, 219]).go(np.array([200, 0, 219]))
    course.lane(np.array([600, 0, 219])).go(np.array([0, 0, 219])).fly()
    scene.settings["exposure"] = exposure
    assert scene.kinds() == kinds


def test_the_camera_turns_in_time_for_a_lane(scene):
    course = Course(scene, [0, 0, 160]).lane(np.array([400, 0, 160])).lane(np.array([0, 0, 160]))
    course.fly()
    assert scene.faults() == []
    scene.settings["yaw_rate"] = 50
    assert [fault.kind for fault in scene.faults()] == [Kind.AIM] * 2


def test_a_photo_near_the_end_of_a_leg_needs_a_waypoint(scene):
    course = Course(scene, [0, 0, 160]).go(np.array([600, 0, 160]), [(0.99, 0, -45)])
    flown = course.go(np.array([0, 0, 160])).fly()
    assert scene.faults() == []
    flown.sortie.speeds[flown.waypoint_vertices[0][1]] = np.nan
    assert Kind.TRIGGER in scene.kinds()


@pytest.mark.parametrize(("spare", "kinds"), [(1.016, set()), (1.014, {Kind.BATTERY})])
def test_the_battery_allows_for_drift(scene, spare, kinds):
    flown = fly_triangle(scene)
    scene.settings |= {"reserve": 0, "endurance": flown.sortie.duration_s * spare / 60}
    assert scene.kinds() == kinds


@pytest.mark.parametrize(("share", "kinds"), [(1.041, set()), (1.039, {Kind.SEPARATION})])
def test_separation_allows_for_drift(scene, share, kinds):
    first = fly_triangle(scene, autopilot="px4", drones=2).sortie
    start_s = first.duration_s * share + 20
    scene.sorties.append(replace(first, drone=2, times_s=first.times_s + start_s))
    assert scene.kinds() == kinds
