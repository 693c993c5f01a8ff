import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from missions.errors import InputError
from missions.write.flights.fence import Fence
from missions.write.flights.flight import flight_of
from missions.write.flights.formats import FORMATS, encode, fullness
from tests.missions.write.flights.replay import dji_document, mavlink_items, replay
from tests.missions.write.handmade import Route, lonlat, mission_of, valley_route

MAVLINK = ["qgc-px4", "qgc-ardupilot", "waypoints"]
DJI = ["dji-pilot", "dji-fly", "litchi"]
every_format = pytest.mark.parametrize("format", FORMATS)


def written(route, format, **facts):
    mission = mission_of(route, **facts)
    return encode(flight_of(mission.sorties[0], mission.photos, mission.settings), Fence(), format)


def flown(route, format, **facts):
    return replay(format, written(route, format, **facts))


def share(route, format):
    mission = mission_of(route)
    return fullness(mission.sorties[0], mission.photos, mission.settings, format)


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
    return np.array([photo for visit in visits for photo in visit.photos])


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
def test_photos_are_taken_at_their_stops_with_their_aim(format):
    visits = flown(Route().to(0, 0, 40).to(90, 0, -9).stop((10, -45), (-160, -30)).home(), format)
    assert at(visits, 90, 0, -9).photos == [(10, -45), (200, -30)]
    assert len(photos(visits)) == 2


@every_format
def test_each_segment_has_its_run_over_its_time_as_its_speed(format):
    route = Route().to(0, 0, 40).to(90, 0, 40, speed=9).to(90, 80, 120).to(50, 50, 120, speed=14.5)
    assert [visit.speed for visit in flown(route.home(120), format)[:4]] == [9, 4, 14.5, 12]


@every_format
def test_stops_and_waits_last_as_planned(format):
    visits = flown(valley_route(), format)
    # DJI's actions hold the drone while they run. MAVLink's do not.
    action_s = 2 if format in DJI else 0
    for position, planned_s in [
        ((600, 100, -80), 8),
        ((600, 300, -80), 47.5),
        ((3000, 900, -150), 8.5),
    ]:
        visit = at(visits, *position)
        assert visit.hold_s + action_s * len(visit.photos) == pytest.approx(planned_s)


@every_format
def test_a_stop_straight_above_the_launch_site_is_a_whole_flight(format):
    visits = flown(Route().to(0, 0, 50).stop((30, -60)).to(0, 0, 0), format)
    assert visits[0].photos == [(30, -60)]
    assert [visit.position[2] for visit in visits] == ([50, 49] if format in DJI else [50])


@every_format
def test_a_sortie_that_begins_in_the_air_is_measured_from_where_it_lands(format):
    route = Route(start=(500, 0, -20)).to(300, 0, 60).stop((0, -90)).home()
    content = written(route, format, charge=0.5)
    heights = [visit.position[2] for visit in replay(format, content)]
    assert heights == [-20, 60, 40]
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
    assert [visit.spacing_m for visit in visits] == [0, 25, 25, 0, 30, 0, 0]
    down, back = [(0, -90)], [(180, -90)]
    assert [visit.photos for visit in visits] == [[], down, [], down, back, [], []]


def test_dji_fly_has_a_waypoint_for_each_photo_of_a_lane():
    route = grid()
    visits = flown(route, "dji-fly")
    taken = [lonlat(*visit.position[:2]) for visit in visits for _ in visit.photos]
    assert np.allclose(taken, [photo.lonlat for photo in route.photos], atol=2e-7, rtol=0)
    assert not any(visit.spacing_m for visit in visits)


@pytest.mark.parametrize(("format", "longest_m"), [("litchi", 1999), ("qgc-px4", 900)])
def test_long_segments_are_split(format, longest_m):
    assert lengths_m(flown(valley_route(), format)).max() < longest_m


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
    assert photos(visits)[:, 0].tolist() == [photo.yaw_deg for photo in route.photos]


def test_litchi_spreads_a_busy_stop_over_rows_on_the_path():
    aims = [(yaw, -30) for yaw in range(0, 360, 30)]
    route = Route().to(0, 0, 40).to(80, 0, 40).stop(*aims, wait_s=600).home()
    visits = flown(route, "litchi")
    assert photos(visits).tolist() == [list(aim) for aim in aims]
    assert sum(visit.hold_s for visit in visits) == 604
    assert lengths_m(visits).min() >= 0.6
    assert off_path_m([visit.position for visit in visits], route.vertices) < 0.01


@pytest.mark.parametrize("format", MAVLINK)
def test_mavlink_uses_only_what_the_firmware_accepts(format):
    items = [*mavlink_items(format, written(grid(), format))]
    items += mavlink_items(format, written(valley_route(), format))
    accepted = {16, 21, 22, 178, 203, 205, 206} | (set() if format == "qgc-px4" else {93, 115})
    assert {command for command, _, _ in items} == accepted
    assert all(frame == (3 if command < 23 else 2) for command, frame, _ in items)
    assert (items[0][0], items[-1][0]) == (22, 21)
    assert items[-1][2][4:] == [44.4, -103.8, 0]
    if format != "qgc-px4":
        assert all(None not in params for _, _, params in items)
        assert all(params[6] != 0 and params[0] % 1 == 0 for c, _, params in items if c == 16)


@pytest.mark.parametrize("format", MAVLINK)
def test_mavlink_gives_each_turn_time_and_stays_still_after_a_photo(format):
    route = Route().to(0, 0, 40).to(80, 0, 40).stop((0, -30), (180, -30)).home()
    items = mavlink_items(format, written(route, format))
    shots = [index for index, (command, _, _) in enumerate(items) if command == 203]
    pause = 16 if format == "qgc-px4" else 93
    assert [(items[shot - 1][0], items[shot + 1][0]) for shot in shots] == [(16, pause)] * 2
    assert [items[shot + 1][2][0] for shot in shots] == [1, 1]
    assert items[shots[1] - 1][2][0] == 3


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
    assert len(ids) == len(set(ids)) == 3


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
        ("qgc-px4", 124, "500"),
        ("waypoints", 128, "650"),
    ],
)
def test_a_sortie_fits_up_to_the_cap_and_is_refused_beyond(format, stops, limit):
    assert share(zigzag(stops), format) <= 1 < share(zigzag(stops + 1), format)
    assert len(photos(flown(zigzag(stops), format))) == stops
    with pytest.raises(InputError, match=f"1/1 .* limit is {limit}; .* --export {format}"):
        written(zigzag(stops + 1), format)


def test_litchi_caps_the_whole_length():
    route = Route().to(0, 0, 40).to(18_000, 0, 40).home()
    assert share(route, "litchi") == pytest.approx(1.2, abs=1e-4)
    assert share(route, "gpkg") == 0
    with pytest.raises(InputError, match="36,000 m of route, and the limit is 30,000"):
        written(route, "litchi")


@pytest.mark.parametrize("height_m", [-200.5, 500.5])
def test_litchi_refuses_heights_outside_its_band(height_m):
    with pytest.raises(InputError, match=f"{height_m} m .* limit is -200 to 500 m"):
        written(Route().to(0, 0, 40).to(900, 0, height_m).home(), "litchi")


@pytest.mark.parametrize("format", DJI)
def test_a_speed_beyond_the_format_is_refused(format):
    route = Route().to(0, 0, 40).to(900, 0, 40, speed=18).home()
    with pytest.raises(InputError, match=r"18 m/s.*--max-ground-speed 15"):
        written(route, format, settings={"speed": 18, "max_ground_speed": 20})


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [({"lonlat": lonlat(9, 9)}, "at none of its stops"), ({"on_the_move": True}, "in no lane")],
)
def test_a_photo_that_cannot_be_placed_is_never_dropped(spoil, cause):
    route = valley_route()
    route.photos[0] = replace(route.photos[0], **spoil)
    with pytest.raises(InputError, match=cause):
        written(route, "litchi")


def test_a_slanted_take_off_is_refused():
    with pytest.raises(InputError, match="straight up"):
        written(Route().to(30, 0, 40).home(), "waypoints")


def test_longitudes_past_the_antimeridian_are_wrapped():
    mission = mission_of(Route().to(0, 0, 40).to(3000, 0, 40).home())
    sortie = mission.sorties[0]
    across = replace(sortie, lonlat=sortie.lonlat + np.array([283.79, 0]))
    content = encode(flight_of(across, [], mission.settings), Fence(), "litchi")
    longitudes = [float(line.split(",")[1]) for line in content.decode().splitlines()[1:]]
    assert [np.sign(lon) for lon in longitudes] == [1, -1, -1, -1, 1]
    assert all(abs(a) <= 180 and abs(b) > 179.9 for a, b in pairwise(longitudes))
