import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from missions.errors import InputError
from missions.motion.retrace import retrace_course
from missions.settings.presets import PILOT_AIRCRAFT
from missions.write.flights.fence import Fence
from missions.write.flights.flight import flight_of
from missions.write.flights.formats import FORMATS, encode
from terrain import Frame
from tests.missions.write.flights.replay import dji_document, mavlink_items, replay
from tests.missions.write.handmade import FRAME, GROUND_M, Route, lonlat, mission_of, valley_route

MAVLINK = ["qgc-px4", "qgc-ardupilot", "waypoints"]
DJI = ["dji-pilot", "dji-fly", "litchi"]
every_format = pytest.mark.parametrize("format", FORMATS)


def flight(route, format, **facts):
    mission = mission_of(route, **facts)
    return flight_of(mission.sorties[0], mission.photos, mission.settings, FRAME, format)


def written(route, format, **facts):
    return next(iter(encode(flight(route, format, **facts), Fence(), format).values()))


def flown(route, format, **facts):
    return replay(format, written(route, format, **facts))


def off_path_m(points, path):
    """How far the farthest of `points` lies from a 3D polyline."""
    points, path = np.array(points, float)[:, None, :3], np.array(path, float)[:, :3]
    steps = np.diff(path, axis=0)
    along = ((points - path[:-1]) * steps).sum(2) / np.maximum((steps**2).sum(1), 1e-12)
    nearest = path[:-1] + along.clip(0, 1)[..., None] * steps
    return np.linalg.norm(points - nearest, axis=2).min(1).max()


def lengths_m(visits):
    return np.linalg.norm(np.diff([visit.position for visit in visits], axis=0), axis=1)


def at(visits, *position):
    (visit,) = [each for each in visits if np.allclose(each.position, position, atol=0.03)]
    return visit


def photos(visits):
    """A row for each photo in the order taken: east, north, height, yaw and pitch."""
    rows = []
    for visit in visits:
        rows += [(*visit.position, *aim) for aim in visit.photos]
        rows += [(*position, *aim) for position, *aim in visit.passing]
    return np.array(rows, float)


def assert_photos_as_planned(visits, route, within_m):
    taken = photos(visits)
    xy = FRAME.to_local([photo.lonlat for photo in route.photos])
    planned = np.c_[xy, [(p.altitude_m - GROUND_M, p.yaw_deg, p.pitch_deg) for p in route.photos]]
    assert taken.shape == planned.shape
    assert np.linalg.norm(taken[:, :3] - planned[:, :3], axis=1).max() < within_m
    assert abs((taken[:, 3:] - planned[:, 3:] + 180) % 360 - 180).max() < 0.1


def wander(seed, legs=14):
    """Hovers, waits, and photos at corners and along legs, over climbs and descents."""
    rng = np.random.default_rng(seed)
    route, position = Route().to(0, 0, 40), np.array([0.0, 0, 40])

    def aim():
        return rng.integers(360), rng.integers(-90, -20)

    for _ in range(legs):
        position += rng.normal(size=3) * [1, 1, 0.1] * rng.choice([15, 100, 300])
        route.to(*position, speed=rng.choice([7, 12]))
        route.past(*[(share, *aim()) for share in np.sort(rng.uniform(0.1, 0.9, rng.integers(3)))])
        if (kind := rng.integers(4)) == 0:
            route.stop(*[aim() for _ in range(rng.integers(4))])
        elif kind == 1:
            route.past((1, *aim()))
    return route.home()


@every_format
def test_the_file_flies_the_planned_vertices_in_order_and_nowhere_else(format):
    route = valley_route()
    visits = flown(route, format)
    planned = list(dict.fromkeys(vertex[:3] for vertex in route.vertices[1:-1]))
    found = [visits.index(at(visits, *vertex)) for vertex in planned[1:]]
    assert found == sorted(found)
    assert visits[0].position == pytest.approx((0, 0, 40), abs=0.01)
    assert off_path_m([visit.position for visit in visits], route.vertices) < 0.03


@every_format
@pytest.mark.parametrize("seed", range(6))
def test_every_photo_is_taken_in_its_place_with_its_aim(format, seed):
    route = wander(seed)
    visits = flown(route, format)
    assert_photos_as_planned(visits, route, within_m=0.63 if format in DJI else 0.26)
    assert off_path_m([visit.position for visit in visits], route.vertices) < 0.32


@every_format
@pytest.mark.parametrize("seed", range(6))
def test_no_file_has_more_items_than_the_model_counts(format, seed):
    own = flight(grid() if seed == 0 else wander(seed), format)
    course, pads, _ = retrace_course(own.flown, FRAME)
    counted = own.model.load(own.model.time(course, pads)).file_share
    used = FORMATS[format].count_items(own) / own.model.file_format.most_items
    assert 0.6 * counted < used <= counted


@every_format
def test_photos_in_passing_halt_the_drone_only_where_the_format_must(format):
    route = Route().to(0, 0, 40).to(800, 0, 40).past((0.3, 20, -40), (0.6, 160, -60)).home()
    visits = flown(route, format)
    halted = [visit for visit in visits if visit.photos and visit.halts]
    assert len(halted) == (2 if format in ("dji-fly", "litchi") else 0)
    assert len(visits[0].passing) == (2 if format in MAVLINK else 0)


@pytest.mark.parametrize("preset", PILOT_AIRCRAFT)
def test_dji_pilot_names_the_aircraft_and_passes_only_on_those_that_fly_straight(preset):
    content = written(wander(1), "dji-pilot", settings={"preset": preset})
    visits, template = replay("dji-pilot", content), dji_document(content, "template.kml")
    assert all(visit.halts for visit in visits) == ("-300-" in preset or "-350-" in preset)
    assert visits[0].halts and visits[-1].halts
    dampings_m = np.array(template.xpath("//waypointTurnDampingDist/text()"), float)
    assert ((dampings_m > 0) == [not visit.halts for visit in visits]).all()
    assert (dampings_m[:-1] + dampings_m[1:] < lengths_m(visits)).all()
    assert len(set(template.xpath("//payloadLensIndex/text() | //imageFormat/text()"))) == 1
    tags = ("droneEnumValue", "droneSubEnumValue", "payloadEnumValue")
    numbers = [int(template.findtext(f".//{tag}")) for tag in tags]
    published = {
        "mavic-3t": [77, 1, 67],
        "matrice-3td": [91, 1, 81],
        "matrice-350-h30": [89, 0, 82],
    }
    assert numbers == published.get(preset, list(PILOT_AIRCRAFT[preset][1:4]))


def test_dji_fly_has_one_photo_at_a_waypoint_and_no_action_to_turn():
    content = written(wander(2), "dji-fly")
    assert max(len(visit.photos) for visit in replay("dji-fly", content)) == 1
    functions = dji_document(content, "waylines.wpml").xpath("//actionActuatorFunc/text()")
    assert set(functions) <= {"hover", "gimbalRotate", "takePhoto"}


@every_format
def test_each_leg_is_commanded_at_its_ground_speed(format):
    route = Route().to(0, 0, 40).to(90, 0, 40, speed=9).to(90, 80, 120).to(50, 50, 120, speed=11.5)
    speeds = [visit.speed for visit in flown(route.home(120), format)[:4]]
    # The climb rate holds the second leg to 4 m/s, which MAVLink need not be told.
    assert speeds == [9, 9 if format in MAVLINK else 4, 11.5, 12]


@pytest.mark.parametrize("format", MAVLINK)
@pytest.mark.parametrize("seed", range(3))
def test_mavlink_hovers_last_as_the_model_says(format, seed):
    waypoints = flight(wander(seed), format).flown.waypoints
    holds_s = [visit.hold_s for visit in flown(wander(seed), format) if visit.hold_s]
    assert holds_s == pytest.approx([w.hold_s for w in waypoints if w.hold_s], abs=0.05)


@every_format
def test_a_wait_for_separation_lasts_as_planned(format):
    assert at(flown(valley_route(), format), 600, 300, -80).hold_s == pytest.approx(47.5, abs=0.01)


@pytest.mark.parametrize("format", DJI)
@pytest.mark.parametrize(("height_m", "padding_m"), [(30, 31), (120, 119)])
def test_a_lone_waypoint_is_padded_within_the_floor_and_the_ceiling(format, height_m, padding_m):
    visits = flown(Route().to(0, 0, height_m).stop((30, -60)).to(0, 0, 0), format)
    assert visits[0].photos == [(30, -60)]
    assert [visit.position[2] for visit in visits] == [height_m, padding_m]


def test_copter_triggers_near_a_waypoint_and_never_just_before_one():
    shares = [0.02, 0.169, 0.5, 0.79, 0.95]  # The second lies 3 m short of the first place to cut.
    route = Route().to(0, 0, 40).to(0, 3000, 90).past(*[(s, 90, -30) for s in shares]).home()
    content = written(route, "waypoints")
    lefts_m = [p[0] for command, _, p in mavlink_items("waypoints", content) if command == 114]
    assert len(lefts_m) == 5 and min(lefts_m) > 8 and max(lefts_m) < 605
    visits = replay("waypoints", content)
    assert_photos_as_planned(visits, route, within_m=0.1)
    assert lengths_m(visits)[:-1].min() > 150


def test_px4_descends_by_at_most_half_the_clearance_on_a_leg_of_a_plan_not_made_for_it():
    route = Route().to(0, 0, 40).to(1200, 0, -110).past((0.1, 0, -30), (0.55, 90, -30)).home()
    visits = flown(route, "qgc-px4")
    assert -np.diff([visit.position[2] for visit in visits]).min() == pytest.approx(15, abs=0.02)
    assert_photos_as_planned(visits, route, within_m=0.26)


@pytest.mark.parametrize("format", ["waypoints", "qgc-ardupilot"])
def test_copter_is_given_its_rates_and_descends_by_a_waypoint(format):
    content = written(valley_route(), format, settings={"climb_rate": 5, "descent_rate": 3.5})
    items = mavlink_items(format, content)
    assert [(command, *params[:2]) for command, _, params in items[:3]] == [
        *((178, 2, 5), (178, 3, 3.5), (22, 0, 0))
    ]
    assert [(command, params[6]) for command, _, params in items[-3:]] == [
        *((16, 40), (16, 10), (21, 0))
    ]


@every_format
def test_a_sortie_that_begins_in_the_air_is_measured_from_where_it_lands(format):
    route = Route(start=(500, 0, -20)).to(300, 0, 60).stop((0, -90)).home()
    content = written(route, format, charge=0.5)
    heights = [visit.position[2] for visit in replay(format, content)]
    assert (heights[:2], 40 in heights) == ([-20, 60], True)
    if format in MAVLINK:
        assert 22 not in [command for command, _, _ in mavlink_items(format, content)]


def grid():
    route = (
        Route().to(0, 0, 60).to(50, 0, 60).lane((50, 90, 70), (50, 200, 60), spacing_m=25, yaw=0)
    )
    return route.to(90, 200, 60).lane((90, 10, 60), spacing_m=30, yaw=180).home(60)


@pytest.mark.parametrize("format", [name for name in FORMATS if name != "dji-fly"])
def test_lanes_trigger_by_distance_and_only_along_lanes(format):
    visits = flown(grid(), format)
    assert [visit.spacing_m for visit in visits[:7]] == [0, 25, 25, 0, 30, 0, 0]
    down, back = [(0, -90)], [(180, -90)]
    assert [visit.photos for visit in visits[:7]] == [[], down, [], down, back, [], []]


def test_dji_fly_has_a_waypoint_for_each_photo_of_a_lane():
    route = grid()
    visits = flown(route, "dji-fly")
    taken = [lonlat(*visit.position[:2]) for visit in visits for _ in visit.photos]
    assert np.allclose(taken, [photo.lonlat for photo in route.photos], atol=2e-7, rtol=0)
    assert not any(visit.spacing_m for visit in visits)


def test_long_legs_are_split_for_litchi_alone():
    route = Route().to(0, 0, 40).to(5000, 0, 40).home()
    assert lengths_m(flown(route, "litchi")).max() < 1999
    assert len(flown(route, "qgc-px4")) == 3


@pytest.mark.parametrize("format", DJI)
@pytest.mark.parametrize("seed", range(8))
def test_short_segments_are_merged_close_to_the_path(format, seed):
    rng = np.random.default_rng(seed)
    route, position = Route().to(0, 0, 40), np.array([0.0, 0, 40])
    for _ in range(25):
        position += rng.normal(size=3) * rng.choice([0.05, 0.3, 20])
        route.to(*position).stop(*[(rng.integers(360), -45)] * rng.choice([0, 1, 1, 7]))
    visits = flown(route.home(), format)
    positions = [visit.position for visit in visits]
    assert lengths_m(visits).min() >= 0.6
    assert off_path_m(positions, route.vertices) < 0.45
    assert off_path_m(route.vertices[1:-1], positions) < 0.62
    assert photos(visits)[:, 3].tolist() == [photo.yaw_deg for photo in route.photos]


def test_litchi_spreads_a_busy_stop_over_rows_on_the_path():
    aims = [(yaw, -30) for yaw in range(0, 360, 30)]
    route = Route().to(0, 0, 40).to(80, 0, 40).stop(*aims, wait_s=600).home()
    visits = flown(route, "litchi")
    assert photos(visits)[:, 3:].tolist() == [list(aim) for aim in aims]
    assert sum(visit.hold_s for visit in visits) == pytest.approx(604, abs=1)
    assert lengths_m(visits).min() >= 0.6
    assert off_path_m([visit.position for visit in visits], route.vertices) < 0.01


@pytest.mark.parametrize("format", MAVLINK)
def test_mavlink_uses_only_what_the_firmware_accepts(format):
    items = [*mavlink_items(format, written(grid(), format))]
    items += mavlink_items(format, written(valley_route(), format))
    items += mavlink_items(format, written(wander(1), format))
    own = {195, 197, 4501} if format == "qgc-px4" else {93, 114, 115}
    assert {command for command, _, _ in items} == {16, 21, 22, 178, 203, 205, 206} | own
    assert all(frame == (3 if c in (16, 21, 22, 195, 4501) else 2) for c, frame, _ in items)
    assert items[-1][2][4:] == [44.4, -103.8, 0]
    if format != "qgc-px4":
        assert all(None not in params for _, _, params in items)
        assert all(params[6] != 0 and params[0] % 1 == 0 for c, _, params in items if c == 16)


@pytest.mark.parametrize("format", ["qgc-px4", "qgc-ardupilot"])
def test_a_qgc_plan_names_its_firmware_and_its_home(format):
    mission = json.loads(written(valley_route(), format))["mission"]
    assert mission["firmwareType"] == {"qgc-px4": 12, "qgc-ardupilot": 3}[format]
    assert mission["plannedHomePosition"] == [44.4, -103.8, 1500]


def test_dji_pilot_holds_the_return_height_the_model_and_an_equal_template():
    content = written(valley_route(), "dji-pilot", settings={"preset": "matrice-30"})
    template, waylines = (dji_document(content, name) for name in ("template.kml", "waylines.wpml"))
    for document in (template, waylines):
        assert document.findtext(".//globalRTHHeight") == "88"
        assert document.findtext(".//droneEnumValue") == "67"
        assert document.findtext(".//finishAction") == "autoLand"
    assert template.xpath("//height/text()") == waylines.xpath("//executeHeight/text()")
    ids = waylines.xpath("//actionGroupId/text()")
    assert len(ids) == len(set(ids)) > 3


def zigzag(stops, step_m=20):
    route = Route().to(0, 0, 40)
    for stop in range(stops):
        route.to(step_m * (1 + stop % 2), stop, 40).stop((0, -90))
    return route.home()


@pytest.mark.parametrize(
    ("format", "stops", "limit"),
    [
        ("litchi", 97, "99"),
        ("dji-fly", 98, "100"),
        ("qgc-px4", 165, "500"),
        ("waypoints", 160, "650"),
    ],
)
def test_a_sortie_fits_up_to_the_cap_and_is_refused_beyond(format, stops, limit):
    assert len(photos(flown(zigzag(stops), format))) == stops
    with pytest.raises(InputError, match=f"1/1 .* limit is {limit}; .* --export {format}"):
        written(zigzag(stops + 1), format)


def test_litchi_caps_the_whole_length():
    route = Route().to(0, 0, 40).to(18_000, 0, 40).home()
    with pytest.raises(InputError, match="36,000 m of route, and the limit is 30,000"):
        written(route, "litchi")


@pytest.mark.parametrize("height_m", [-200.5, 500.5])
def test_litchi_refuses_heights_outside_its_band(height_m):
    with pytest.raises(InputError, match=f"{height_m} m .* limit is -200 to 500 m"):
        written(Route().to(0, 0, 40).to(900, 0, height_m).home(), "litchi")


@pytest.mark.parametrize("format", DJI)
def test_a_speed_beyond_the_format_is_flown_at_its_limit(format):
    route = Route().to(0, 0, 40).to(900, 0, 40, speed=18).home()
    assert flown(route, format, settings={"speed": 18, "max_ground_speed": 20})[0].speed == 15


def test_a_photo_that_cannot_be_placed_is_never_dropped():
    route = valley_route()
    route.photos[0] = replace(route.photos[0], lonlat=lonlat(9, 9))
    with pytest.raises(InputError, match="not on its path"):
        written(route, "litchi")


def test_a_slanted_take_off_is_refused():
    with pytest.raises(InputError, match="straight up"):
        written(Route().to(30, 0, 40).home(), "waypoints")


def test_longitudes_past_the_antimeridian_are_wrapped():
    mission = mission_of(Route().to(0, 0, 40).to(3000, 0, 40).home())
    sortie = mission.sorties[0]
    across = replace(sortie, lonlat=sortie.lonlat + np.array([283.79, 0]))
    own = flight_of(across, [], mission.settings, Frame(*across.lonlat[0]), "litchi")
    (content,) = encode(own, Fence(), "litchi").values()
    longitudes = [float(line.split(",")[1]) for line in content.decode().splitlines()[1:]]
    assert [np.sign(lon) for lon in longitudes] == [1, -1, -1, -1, 1]
    assert all(abs(a) <= 180 and abs(b) > 179.9 for a, b in pairwise(longitudes))
