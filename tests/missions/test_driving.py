"""Crews that drive between launch sites, and sites that are found along roads."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely
from shapely import LineString

import missions
from missions import plan_file
from missions.check.faults import Kind, find_faults
from missions.fleet.driving import Driving
from missions.mission import Place, Reason

SITES = [(-1500, 0), (1500, 0), (0, 0)]
TARGETS = [(x + dx, 400) for x, _ in SITES for dx in (-200, 200)]


@pytest.fixture
def crew(land):
    """Plans for targets that lie round three sites, each out of the others' reach."""
    launch = [land.launch(*site) for site in SITES]
    usual = {"launch": launch, "drones": 1, "drive_speed": 36, "max_distance": 600}
    return lambda targets=TARGETS, **settings: land.plan(targets, **{**usual, **settings})


def itinerary(plan, drone=1):
    return [int(s.launch[-1]) for s in plan._mission.sorties if s.drone == drone]


def test_one_crew_drives_along_its_sites_in_order(crew):
    plan = crew()
    assert plan.targets.seen.all()
    assert itinerary(plan) in ([1, 3, 2], [2, 3, 1])
    for before, sortie in pairwise(plan._mission.sorties):
        assert sortie.drive.duration_s == pytest.approx(1.3 * 1500 / 10, rel=1e-3)
        assert 0 <= sortie.times_s[0] - before.times_s[-1] - 180 - sortie.drive.duration_s < 10
    assert any("1.3 times the straight line" in warning for warning in plan.warnings)


def test_without_a_drive_speed_the_plan_suggests_one(crew):
    plan = crew(drive_speed=None)
    assert plan.targets.seen.sum() == 2
    assert any("4 unseen targets; --drive-speed" in warning for warning in plan.warnings)


def test_a_crew_stays_where_flying_is_quicker_than_driving(crew):
    assert len(itinerary(crew(max_distance=None, drive_speed=5))) == 1


def test_batteries_count_across_sites(crew):
    plan = crew(batteries=2)
    assert len(plan.sorties) == 2
    assert plan.summary["unseen"] == {Reason.BATTERIES: 2}


def test_crews_share_the_sites(crew):
    plan = crew(drones=2)
    assert plan.targets.seen.all()
    assert sorted(itinerary(plan, drone)[0] for drone in (1, 2)) != [3, 3]
    assert all(set(itinerary(plan, drone)) - {3} in ({1}, {2}) for drone in (1, 2))


def test_a_choice_of_sites_needs_no_drone_for_each(crew):
    plan = crew(choose_launch=2)
    assert len(set(itinerary(plan))) == 2
    assert plan.targets.seen.sum() == 4


def test_under_latency_the_crew_begins_at_the_urgent_targets(land, crew):
    targets = land.layer(TARGETS, urgency=[1, 1, 1, 1, 50, 50])
    assert itinerary(crew(targets, objective="latency", priority="urgency"))[0] == 3


@pytest.mark.parametrize(
    "settings",
    [{"method": "greedy"}, {"method": "ant-colony"}, {"objective": "scatter"}],
    ids=str,
)
def test_a_published_method_keeps_each_sortie_to_its_site(crew, settings):
    assert crew(keep_link=True, **settings).targets.seen.all()


def test_a_method_that_cannot_keep_a_sortie_to_its_site_says_so(crew):
    with pytest.raises(missions.InputError, match="relative-distance cannot plan this mission"):
        crew(keep_link=True, assign="relative-distance", drones=2)


def test_a_tied_crew_drives_from_its_own_site(crew):
    plan = crew(TARGETS[:2], fleet=[{"launch": 2}])
    (sortie,) = plan._mission.sorties
    assert (sortie.drive.origin, sortie.launch) == ("launch 2", "launch 1")
    assert sortie.times_s[0] == pytest.approx(sortie.drive.duration_s)


def test_a_replan_goes_on_from_where_the_crew_is(crew):
    plan = crew()
    first, *later = itinerary(plan)
    rest = missions.replan(plan, flown="1/1")
    assert itinerary(rest) == later
    assert rest._mission.sorties[0].drive.origin == f"launch {first}"


def test_drives_follow_the_roads_into_the_plan_file_and_the_check(land, crew, tmp_path):
    bend = LineString([(-1500, 0), (-1500, -1000), (0, -1000), (0, 0), (1500, 0)])
    plan = crew(roads=land.layer([bend]))
    (tmp_path / "mission.geojson").write_text(plan_file.dumps(plan._mission, tmp_path), "utf-8")
    mission = plan_file.load(tmp_path)
    assert sorted(round(s.drive.duration_s) for s in mission.sorties[1:]) == [150, 350]
    assert not find_faults(mission)

    def faults_with(change):
        sorties = [replace(s, drive=s.drive and change(s.drive)) for s in mission.sorties]
        return [
            f.detail for f in find_faults(replace(mission, sorties=sorties)) if f.kind == Kind.DRIVE
        ]

    assert "no drive leads" in faults_with(lambda drive: None)[0]
    assert "needs" in faults_with(lambda drive: replace(drive, duration_s=100))[0]
    assert "before the crew" in faults_with(lambda drive: replace(drive, duration_s=900))[0]
    assert "leaves the roads" in faults_with(lambda d: replace(d, lonlat=d.lonlat[[0, -1]]))[0]


def test_gaps_between_roads_are_driven_if_short_and_walked_if_not(land):
    lines = [LineString([(a, 0), (b, 0)]) for a, b in [(0, 1000), (1010, 2000), (2400, 3000)]]
    places = [Place("road", "roads", land.frame.unproject(shapely.MultiLineString(lines)))]
    for name, xy in {"a": (0, 0), "b": (2000, 0), "c": (3000, 200)}.items():
        places.append(Place("launch", name, land.frame.unproject(shapely.Point(xy))))
    driving = Driving(places, land.frame, 36)
    assert driving.seconds(["a"], "abc")[0] == pytest.approx([0, 200, 260 + 600 * 0.9], abs=0.1)
    assert driving.drive("a", "c").off_road_m == pytest.approx(600, abs=0.1)
    assert driving.time_walks_s(np.array([(500, 0), (2700, 0)])) == pytest.approx([0, 360], abs=0.1)


def test_sites_are_found_level_open_and_few(land):
    def bank(x, y):
        return 100 + 0.3 * np.clip(x + 1400, 0, 200)

    road = LineString([(-1900, 0), (1900, 0)])
    zone, mast = shapely.box(900, -100, 1350, 100), land.layer([(1400, 0)], height=[20])
    plan = land.plan(
        [(x, 300) for x in (-1500, -1300, -1100, 1100, 1300, 1500)],
        terrain=land.raster(bank),
        launch=(),
        launch_along=land.layer([road]),
        no_fly=land.layer([zone]),
        obstacles=mast,
        drive_speed=36,
        max_distance=600,
    )
    sites = plan._mission.places_of("launch")
    assert plan.targets.seen.all()
    assert [site.name for site in sites] == ["site 1", "site 2"]
    (west, east), y = np.sort(land.frame.to_local([site.geometry.coords[0] for site in sites]).T)
    assert not -1400 < west < -1200
    assert not 890 < east < 1360
    assert abs(east - 1400) > 15
    assert abs(y).max() < 0.1
    assert plan._mission.sorties[1].drive.duration_s == pytest.approx((east - west) / 10, abs=4)


def test_crews_that_stay_put_get_one_site_each(land):
    field = land.layer([shapely.box(-1800, -300, 1800, -100)])
    plan = land.plan(TARGETS, launch=(), launch_along=field, drones=2, max_distance=700)
    assert len(plan._mission.places_of("launch")) == 2
    assert not any(sortie.drive for sortie in plan._mission.sorties)
    assert plan.targets.seen.sum() >= 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda land: {"roads": land.layer([(0, 0)]), "drive_speed": 30}, "holds no lines"),
        (lambda land: {"roads": land.layer([LineString(SITES)])}, "give --drive-speed too"),
        (lambda land: {"launch_along": land.layer([(9000, 0)])}, "nothing on known ground"),
        (
            lambda land: {
                "launch": (),
                "launch_along": land.layer([(0, 0)]),
                "no_fly": land.layer([shapely.box(-50, -50, 50, 50)]),
            },
            "no place near the work that is level",
        ),
    ],
)
def test_layers_that_cannot_serve_are_refused(land, change, message):
    with pytest.raises(missions.InputError, match=message):
        land.plan(TARGETS, **change(land))
