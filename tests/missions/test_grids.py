"""Lanes: how fast they are flown, how long they are, and where they lie."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import missions
from missions import InputError
from missions.check.faults import Kind, find_faults
from tests.missions.conftest import Land
from tests.missions.write.flights.replay import replay

SMALL = shapely.box(0, 0, 150, 60)
WINDING = shapely.LineString(
    [(100, 0), (500, 60), (900, 40), (1000, 500), (700, 900), (760, 1300), (1300, 1400)]
)


def places(land, photos):
    return land.frame.to_local(shapely.get_coordinates(photos.geometry))


def written_visits(plan, folder, format):
    files = [file for file in plan.export(folder, format) if file.parent.parent.name == "flights"]
    return [visit for file in files for visit in replay(format, file.read_bytes())]


def test_a_lane_too_slow_for_its_file_hovers_for_each_photo(land, tmp_path):
    settings = {"pattern": "grid", "exposure": 0.05, "preset": "matrice-30"}
    plan = land.plan(area=land.layer([SMALL]), export="dji-pilot", **settings)
    assert not plan.photos.on_the_move.any()
    visits = written_visits(plan, tmp_path / "out", "dji-pilot")
    assert sum(len(visit.photos) for visit in visits) == len(plan.photos)
    assert not any(visit.spacing_m for visit in visits)


def test_a_crawling_lane_hovers_when_exported_to_a_format_that_cannot_crawl(land, tmp_path):
    settings = {"pattern": "grid", "exposure": 0.04, "front_overlap": 0.98, "stop_time": 10}
    plan = land.plan(area=land.layer([shapely.box(0, 0, 20, 20)]), **settings)
    assert plan.photos.on_the_move.all()
    with pytest.warns(UserWarning, match="flown from dji-pilot"):
        visits = written_visits(plan, tmp_path / "out", "dji-pilot")
    assert sum(len(visit.photos) for visit in visits) == len(plan.photos)
    assert not any(visit.spacing_m for visit in visits)


@pytest.mark.parametrize(("exposure", "moving"), [(0.004, True), (0.03, False)])
def test_a_lane_crawls_only_if_that_is_quicker_and_the_way_there_never(land, exposure, moving):
    area = land.layer([shapely.box(1200, 0, 1500, 40)])
    plan = land.plan(area=area, pattern="grid", exposure=exposure)
    assert set(plan.photos.on_the_move) == {moving}
    assert plan.photos.time_s.min() < 1500 / 12 + 60
    sharp = 0.00026 * 112 / exposure
    assert np.diff(plan.photos.time_s).mean() < min(30 / sharp, 14) * 1.2


@pytest.mark.parametrize(
    ("half_m", "settings"),
    [
        (900, {"gsd": 1, "export": "dji-fly"}),
        (1700, {"front_overlap": 0.85, "export": "dji-fly"}),
        (1700, {"exposure": 0.02, "endurance": 20}),
    ],
)
def test_slow_lanes_are_cut_to_fit_batteries_and_files(land, half_m, settings):
    area = land.layer([shapely.box(-half_m, -20, half_m, 20)])
    assert land.plan(area=area, pattern="grid", **settings).summary["area_share"] > 0.995


@pytest.fixture(scope="module")
def corridor(tmp_path_factory):
    land = Land(tmp_path_factory.mktemp("corridor"))
    terrain = land.raster(lambda x, y: 100 + 20 * np.sin(x / 200) + 0.03 * y)
    settings = {"pattern": "grid", "width": 40, "gsd": 2, "endurance": 12}
    return land, land.plan(corridor=land.layer([WINDING]), terrain=terrain, **settings)


def test_lanes_follow_a_corridor(corridor):
    land, plan = corridor
    aside_m = shapely.distance(shapely.points(places(land, plan.photos)), WINDING)
    assert np.median(aside_m) == pytest.approx(10, abs=0.5)
    assert aside_m.max() < 35
    lanes = [
        (path, lane)
        for path, sortie in zip(land.paths(plan), plan._mission.sorties, strict=True)
        for lane in sortie.lanes
    ]
    flown_m = sum(shapely.LineString(path[a : b + 1, :2]).length for path, (a, b, _) in lanes)
    assert flown_m == pytest.approx(2 * WINDING.length, rel=0.03)
    assert plan.summary["area_share"] == 1


def test_a_saved_corridor_is_replanned_along_what_is_left_of_its_line(corridor):
    land, plan = corridor
    plan.save(land.folder / "first")
    again = missions.replan(missions.load(land.folder / "first"), flown="1/1", effort=0.05)
    left = (plan.photos.sortie > 1).sum()
    assert 0.9 * left < len(again.photos) < 1.15 * left
    assert np.median(shapely.distance(shapely.points(places(land, again.photos)), WINDING)) < 11


def test_a_ring_and_its_branch_are_followed_with_one_lane_if_that_is_wide_enough(land):
    ring = shapely.Point(600, 0).buffer(300).exterior
    lines = land.layer([shapely.LineString(ring), shapely.LineString([(900, 0), (1400, 0)])])
    plan = land.plan(corridor=lines, width=30, pattern="grid")
    assert plan.summary["area_share"] == 1
    assert land.tracks(plan).length < 1.1 * (ring.length + 500 + 1400 + 900)
    assert len(plan._mission.sorties[0].lanes) < 18


@pytest.fixture(scope="module")
def crossed(tmp_path_factory):
    land = Land(tmp_path_factory.mktemp("crossed"))
    area = land.layer([shapely.box(200, 0, 600, 300)])
    return land, land.plan(area=area, pattern="crossed", tilt=30, endurance=10, export="waypoints")


def test_a_crossed_grid_shows_all_its_ground_from_four_sides(crossed):
    land, plan = crossed
    assert plan.photos.pitch_deg.to_numpy() == pytest.approx(-60)
    yaws = np.radians(plan.photos.yaw_deg.to_numpy())
    ahead_m = (plan.photos.altitude_m.to_numpy() - 101) * np.tan(np.radians(30))
    middles = places(land, plan.photos) + ahead_m[:, None] * np.c_[np.sin(yaws), np.cos(yaws)]
    ground = np.random.default_rng(0).uniform((200, 0), (600, 300), (300, 2))
    for side in range(4):
        own = middles[np.round(yaws / (np.pi / 2)) % 4 == side]
        # Half the width of a frame is 90 m there.
        assert np.linalg.norm(ground[:, None] - own, axis=2).min(axis=1).max() < 85
    assert shapely.box(170, -30, 630, 330).contains(shapely.MultiPoint(middles))


def test_a_crossed_grid_is_written_with_its_tilt(crossed):
    land, plan = crossed
    visits = written_visits(plan, land.folder / "files", "waypoints")
    assert {round(pitch) for visit in visits for _, pitch in visit.photos} == {-60}


def test_ground_that_was_crossed_one_way_only_is_not_done(crossed):
    _, plan = crossed
    flown = plan.photos[plan.photos.sortie == 1]
    again = missions.replan(plan, flown="1/1", effort=0.05)
    assert len(again.photos) >= len(plan.photos) - len(flown)
    everything = ",".join(sortie.name for sortie in plan._mission.sorties)
    assert missions.replan(plan, flown=everything).sorties.empty


@pytest.mark.parametrize(
    ("change", "kind"),
    [({"pitch_deg": -90.0}, Kind.LANE), ({"yaw_deg": 45.0}, Kind.LANE), ({}, Kind.TRIGGER)],
)
def test_the_check_holds_a_lane_to_one_aim_and_even_steps(crossed, change, kind):
    mission = crossed[1]._mission
    sortie, photos = mission.sorties[0], list(mission.photos)
    photos[1] = replace(photos[1], **change)
    if not change:
        sortie = replace(sortie, lanes=tuple(lane._replace(spacing_m=20) for lane in sortie.lanes))
    edited = replace(mission, photos=tuple(photos), sorties=(sortie, *mission.sorties[1:]))
    assert {fault.kind for fault in find_faults(edited)} == {kind}


def test_a_tilt_must_leave_the_view_steep_enough(land):
    with pytest.raises(InputError, match="--tilt of 50 degrees"):
        land.plan(area=land.layer([SMALL]), pattern="crossed", tilt=50, min_view_angle=45)
