"""Each way of saying what to see has its effect, and each unseen target its true reason."""

import numpy as np
import pytest
import shapely

from missions import InputError
from terrain import Terrain

RING = [(1200 * np.cos(turn), 1200 * np.sin(turn)) for turn in np.arange(8) * np.pi / 4]
IDEAL = {"autopilot": "ideal", "position_error": 0, "heading_error": 0}


def reasons(plan):
    return [reason if isinstance(reason, str) else "seen" for reason in plan.targets.reason]


def test_one_far_target_is_shot_from_the_edge_of_the_range(land):
    plan = land.plan([(1500, 0)], effort=1, capture="hover", stop_time=4, **IDEAL)
    # 282 m short of it, out and back at 12 m/s, with a 30 m climb and descent, and a 6 s stop.
    assert plan.summary["total_s"] == pytest.approx(2 * 1218.1 / 12 + 7.5 + 10 + 6, abs=0.5)
    (photo,) = plan.photos.itertuples()
    assert photo.yaw_deg == pytest.approx(90, abs=5)
    assert photo.pitch_deg == pytest.approx(-20, abs=0.5)
    assert plan.summary["overfly_s"] == pytest.approx(2 * 1500 / 12 + 7.5 + 10 + 6, abs=0.5)


def test_a_cluster_takes_one_photo(land):
    plan = land.plan([(1000 + x, y) for x in (0, 30, 60) for y in (0, 30, 60)])
    assert [len(shown) for shown in plan.photos.targets] == [9]


def test_every_unseen_target_has_its_true_reason(land):
    def height(x, y):
        shaft = np.hypot(x + 1000, y) < 10
        return np.where(np.hypot(x, y + 900) < 40, np.nan, 100.0 - 400 * shaft)

    island = shapely.Point(-900, 1000).buffer(700).difference(shapely.Point(-900, 1000).buffer(650))
    zones = [shapely.box(200, 600, 1400, 1800), island]
    places = [(500, 0), (9000, 0), (0, -900), (-1000, 0), (800, 1200), (800, 650)]
    places += [(-900, 1000), (1950, -1950), (400, -100)]
    plan = land.plan(
        land.layer(places, sensor=[""] * 8 + ["lidar"]),
        terrain=land.raster(height),
        no_fly=land.layer(zones),
        needs="sensor",
        endurance=7,
    )
    assert reasons(plan) == [
        "seen",
        "off the terrain",
        "off the terrain, on nodata",
        "hidden",
        "inside a no-fly zone",
        "seen",
        "cut off from the launch sites",
        "beyond the battery",
        "no drone with the sensor",
    ]


def test_a_keep_in_boundary_holds_the_drone_but_not_its_camera(land):
    fence = shapely.box(-500, -500, 500, 500)
    plan = land.plan([(650, 0), (1200, 0)], keep_in=land.layer([fence]))
    assert reasons(plan) == ["seen", "outside the keep-in boundary"]
    assert fence.buffer(-10).contains(land.tracks(plan))


def test_a_plan_that_can_see_nothing_says_so(land, tmp_path):
    plan = land.plan([(9000, 0)])
    assert plan.sorties.empty
    assert any("no sortie" in warning for warning in plan.warnings)
    assert len(plan.save(tmp_path / "out")) == 3


def test_batteries_are_swapped_as_often_as_needed(land):
    plan = land.plan(RING, endurance=7)
    sorties = plan.sorties
    assert plan.targets.seen.all()
    assert len(sorties) > 1
    assert sorties.duration_s.max() <= 7 * 60 * 0.8
    latest_landings_s = 1.015 * sorties.duration_s[:-1].to_numpy()
    assert np.diff(sorties.start_s) - latest_landings_s == pytest.approx(180, abs=0.01)


def test_too_few_batteries_go_to_the_most_weight(land):
    targets = land.layer(RING, worth=[1, 1, 1, 1, 9, 1, 1, 1])
    plan = land.plan(targets, endurance=5.2, batteries=1, priority="worth")
    assert (
        reasons(plan) == ["no battery left for it"] * 4 + ["seen"] + ["no battery left for it"] * 3
    )


def test_targets_near_a_site_with_no_drone_are_not_beyond_the_battery(land):
    sites = [land.launch(-1500, 0), land.launch(1500, 0)]
    targets = [(-1500, 500), (-1500, -500), (1500, 500), (0, 1900)]
    plan = land.plan(targets, launch=sites, drones=1, endurance=6)
    assert reasons(plan)[2:] == ["too far from the launch sites in use", "beyond the battery"]


def test_coverage_as_a_count_and_as_a_share_of_the_weight(land):
    targets = land.layer([(500 * k, 0) for k in (1, 2, 3, -3.8)], worth=[1, 1, 1, 20])
    left_out = "left out by the coverage asked for"
    assert reasons(land.plan(targets, coverage=2)) == ["seen", "seen", left_out, left_out]
    assert reasons(land.plan(targets, coverage="80%", priority="worth")) == [left_out] * 3 + [
        "seen"
    ]


def test_coverage_that_cannot_be_met_is_a_warning(land):
    plan = land.plan([(500, 0), (9000, 0)], coverage=2)
    assert any("--coverage 2 is not met" in warning for warning in plan.warnings)


def test_a_sample_takes_some_of_each_district(land):
    plan = land.plan(land.layer(RING, district=list("aaaabbbb")), sample="district=2")
    seen = plan.targets[plan.targets.seen]
    assert sorted(row["district"] for row in seen.attributes) == list("aabb")


def test_latency_sees_the_urgent_target_first(land):
    targets = land.layer([(600, 0), (-1500, 0)], urgency=[1, 50])
    plan = land.plan(targets, objective="latency", priority="urgency")
    assert list(plan.photos.sort_values("time_s").targets) == [["2"], ["1"]]


def test_under_latency_the_drone_with_the_urgent_target_leaves_first(land):
    places = [(900, 0), (-900, 0), (-910, 10), (-905, -10)]
    targets = land.layer(places, urgency=[100, 1, 1, 1])
    plan = land.plan(targets, objective="latency", priority="urgency", drones=2)
    assert plan.photos.sort_values("time_s").targets.iloc[0] == ["1"]


def test_scatter_keeps_consecutive_stops_far_apart(land):
    def shortest_hop_m(plan):
        xy = land.frame.to_local(
            shapely.get_coordinates(plan.photos.sort_values("time_s").geometry)
        )
        return np.hypot(*np.diff(xy, axis=0).T).min()

    ring = [(1.5 * x, 1.5 * y) for x, y in RING]
    usual, patrol = (land.plan(ring, objective=name, endurance=99) for name in ("total", "scatter"))
    assert patrol.targets.seen.all()
    assert shortest_hop_m(patrol) > 1.3 * shortest_hop_m(usual)


def test_targets_go_to_the_drones_that_they_need(land):
    targets = land.layer(RING[:3], needs=["thermal", "Kestrel", ""])
    fleet = [{"name": "kestrel"}, {"sensors": ["thermal"], "camera": (7.68, 6.14, 9.1, 640, 512)}]
    photos = land.plan(targets, fleet=fleet, needs="needs").photos.explode("targets")
    by_target = photos.set_index("targets")
    assert by_target.drone[["1", "2"]].tolist() == [2, 1]
    assert by_target.fov_deg["1"] == pytest.approx([45.8, 37.3], abs=0.1)


def test_drones_spread_over_the_launch_sites(land):
    sites = [land.launch(-1500, 0), land.launch(1500, 0)]
    plan = land.plan([(-1500, 800), (1500, 800)], launch=sites)
    assert sorted(round(path[0, 0]) for path in land.paths(plan)) == [-1500, 1500]
    assert plan.summary["makespan_s"] < 150


def test_the_best_launch_sites_are_chosen_and_joined_by_a_loop(land):
    corners = [(-1400, 0), (1400, 0), (0, 1900), (0, -1900)]
    targets = [(x + dx, dy) for x in (-1400, 1400) for dx in (-400, 400) for dy in (-400, 400)]
    plan = land.plan(targets, launch=[land.launch(*xy) for xy in corners], choose_launch=2)
    assert sorted(round(path[0, 0]) for path in land.paths(plan)) == [-1400, 1400]
    assert len(plan._mission.places_of("ground_route")) == 1


def test_wind_slows_the_way_out_and_the_cap_holds_the_way_back(land):
    plan = land.plan(
        waypoints=land.layer([(1400, 0)], height=[30]), wind=(5, 90), capture="hover", **IDEAL
    )
    (times_s,), (path,) = plan.sorties.times_s, land.paths(plan)
    east_m = np.diff(path[:, 0])
    speeds = [east_m[way].sum() / np.diff(times_s)[way].sum() for way in (east_m > 1, east_m < -1)]
    assert speeds == pytest.approx([7, -15], rel=1e-3)


def test_given_viewpoints_are_the_only_ones_used(land):
    viewpoints = land.layer([(800, 0), (0, 800), (-800, 0)], height=[100, 100, 500])
    plan = land.plan([(900, 0), (-900, 0), (0, -900)], viewpoints=viewpoints)
    assert land.frame.to_local(shapely.get_coordinates(plan.photos.geometry)) == pytest.approx(
        np.array([[800, 0]]), abs=0.01
    )
    assert list(plan.photos.altitude_m) == [200]
    assert reasons(plan)[::2] == ["seen", "out of range of every viewpoint"]
    assert any("is at 500 m" in warning for warning in plan.warnings)


def test_a_waypoint_beyond_a_limit_is_left_with_its_reason(land):
    waypoints = land.layer([(500, 0), (0, 500)], height=[60, 10], name=["mast", "low"])
    plan = land.plan(waypoints=waypoints, capture="hover", **IDEAL)
    assert [round(z) for z in land.paths(plan)[0][:, 2]] == [100, 130, 160, 160, 130, 100]
    assert any("low (is at 10 m" in warning for warning in plan.warnings)


def test_a_launch_site_in_a_zone_is_refused(land):
    with pytest.raises(InputError, match=r"--launch .* no-fly zone"):
        land.plan([(900, 0)], no_fly=land.layer([shapely.box(5, -50, 100, 50)]))


@pytest.mark.parametrize("format", ["litchi", "dji-fly", "qgc-px4"])
def test_sorties_are_made_to_fit_a_flight_file(land, tmp_path, format):
    field = [(x, y) for x in range(-660, 661, 120) for y in range(-660, 661, 120)]
    near = {"range": 60, "endurance": 999, "export": format, "max_ground_speed": 20}
    plan = land.plan(field, **near)
    assert plan.targets.seen.all()
    assert len(plan.sorties) > 1
    files = plan.save(tmp_path / "out")
    assert sum(file.parent == tmp_path / "out" / "flights" / format for file in files) == len(
        plan.sorties
    )


@pytest.mark.parametrize("lonlat", [(179.999, -17), (15.6, 78.2), (-78.0, 0.0)])
def test_the_antimeridian_high_latitudes_and_a_utm_boundary_change_nothing(land_at, lonlat):
    land = land_at(*lonlat)
    zone = land.layer([shapely.box(-100, 300, 100, 500)])
    plan = land.plan([(1200, 0), (-1200, 0), (0, 1200)], no_fly=zone, wind=(5, 0), effort=0.3)
    assert plan.targets.seen.all()
    assert plan.summary["total_s"] == pytest.approx(500, abs=25)


def test_a_way_round_is_found_far_outside_the_mission(land):
    river = land.raster(lambda x, y: np.where((abs(x - 400) < 40) & (abs(y) < 1200), np.nan, 100.0))
    assert reasons(land.plan([(900, 0)], terrain=river)) == ["seen"]
    bend = shapely.LineString([(0, -50), (0, 1100), (900, 1100), (900, -50)]).buffer(80)
    assert reasons(land.plan([(900, 0)], keep_in=land.layer([bend]))) == ["seen"]


@pytest.mark.parametrize("drones", [1, 2])
def test_drones_are_based_where_a_way_leads_to_the_work(land, drones):
    wall, sites = shapely.box(380, -9000, 420, 9000), [land.launch(0, 0), land.launch(1800, 0)]
    plan = land.plan([(750, 0), (760, 300)], launch=sites, no_fly=land.layer([wall]), drones=drones)
    assert plan.targets.seen.all()


def test_places_beyond_the_window_are_not_said_to_be_on_unknown_ground(land):
    plan = land.plan(
        [(100, 0)],
        waypoints=land.layer([(1900, 0)]),
        viewpoints=land.layer([(120, 0), (-1900, 0)]),
        endurance=3,
    )
    (warning,) = plan.warnings
    assert "beyond the battery" in warning


def test_an_opened_terrain_keeps_the_way_that_it_was_read(land):
    plan = land.plan([(900, 0)], terrain=Terrain.open(land.raster(), height_unit="ft"))
    assert land.paths(plan)[0][0, 2] == pytest.approx(30.48)
