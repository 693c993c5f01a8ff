"""Sorties that stay in sight of their launch site, and near it."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import shapely

import missions
from missions.airspace import link
from missions.check.faults import Kind, find_faults
from missions.mission import Reason


def knoll(x, y):
    """It stands 300 m east of the middle, and its shadow passes the ceiling at about 900 m."""
    return 100 + 42 * np.exp(-((x - 300) ** 2 + y**2) / 100**2)


def hidden_share(land, plan, height):
    """Sample the sight lines against the true hill, which shares no code with the planner."""
    drone = land.dense(plan, 5)
    antenna = land.paths(plan)[0][-1] + (0, 0, 2)
    rays = antenna + np.linspace(0, 1, 300)[:, None, None] * (drone - antenna)
    return (height(rays[..., 0], rays[..., 1]) > rays[..., 2] + 0.1).any(axis=0).mean()


def kinds(mission, **settings):
    changed = mission.settings.model_copy(update=settings)
    return {fault.kind for fault in find_faults(replace(mission, settings=changed))}


def test_a_drone_climbs_or_goes_round_to_stay_in_sight(land):
    targets = [(1500, 700), (1500, -700), (700, 0), (1800, 0)]
    request = {"terrain": land.raster(knoll), "range": 150}
    free, linked = (land.plan(targets, keep_link=on, **request) for on in (False, True))
    assert hidden_share(land, free, knoll) > 0.1
    assert any("is hidden from its launch site" in warning for warning in free.warnings)
    assert Kind.LINK in kinds(free._mission, keep_link=True)

    assert hidden_share(land, linked, knoll) == 0
    assert not any(sortie.lost_link_s for sortie in linked._mission.sorties)
    assert list(linked.targets.seen) == [True, True, True, False]
    assert linked.targets.reason[3] == Reason.LINK


def test_a_shadow_is_cast_again_only_for_other_ground_or_another_antenna(land, monkeypatch):
    monkeypatch.setattr(link, "cast_shadow", cast := Mock(wraps=link.cast_shadow))

    def count_casts(height, middle=(400, 100), **settings):
        cast.reset_mock()
        targets, terrain = [(610, 310), middle], land.raster(height)
        land.plan(targets, terrain=terrain, keep_link=True, effort=0.01, **settings)
        return cast.call_count

    assert count_casts(knoll) == 1
    assert count_casts(knoll, middle=(200, 200)) == 0
    assert count_casts(knoll, antenna_height=5) == 1
    assert count_casts(lambda x, y: knoll(x, y) + 20 * (x > 500)) == 1


def test_a_higher_antenna_sees_more(land):
    plan = land.plan(
        [(1800, 0)], terrain=land.raster(knoll), range=150, keep_link=True, antenna_height=35
    )
    assert plan.targets.seen.all()


def test_a_drone_keeps_within_the_distance_and_looks_out_from_its_edge(land):
    plan = land.plan([(1150, 0), (0, 1400), (-300, 0)], max_distance=1000)
    assert 850 < np.hypot(*land.dense(plan)[:, :2].T).max() <= 997
    assert list(plan.targets.reason.fillna("")) == ["", Reason.DISTANCE, ""]
    assert kinds(plan._mission, max_distance=800) == {Kind.TOO_FAR}


def test_each_drone_answers_to_its_own_site(land):
    def ridge(x, y):
        return 100 + 150 * np.exp(-((x / 200) ** 2))

    targets = [(x, y) for x in (-1500, -900, 900, 1500) for y in (-600, 600)]
    launch = [land.launch(-700, 0), land.launch(700, 0)]
    plan = land.plan(targets, terrain=land.raster(ridge), launch=launch, keep_link=True)
    assert plan.targets.seen.all()
    assert not any(sortie.lost_link_s for sortie in plan._mission.sorties)


def test_a_lone_drone_is_based_where_it_sees_the_work(land):
    def wall(x, y):
        return 100 + 80 * np.exp(-(((x - 800) / 40) ** 2))

    launch = [land.launch(950, 0), land.launch(-1500, 0)]
    plan = land.plan(
        [(100, 0), (0, 300)], terrain=land.raster(wall), launch=launch, drones=1, keep_link=True
    )
    assert plan.targets.seen.all()
    assert set(plan.sorties.launch) == {"launch 2"}


@pytest.mark.parametrize("pattern", ["stops"])
def test_an_area_is_covered_as_far_as_the_link_allows(land, pattern):
    area = land.layer([shapely.box(500, -250, 1300, 250)])
    plan = land.plan(terrain=land.raster(knoll), area=area, pattern=pattern, keep_link=True)
    assert hidden_share(land, plan, knoll) == 0
    assert plan.summary["area_share"] > 0.7


@pytest.mark.parametrize(
    ("limits", "reason", "edge_m"),
    [
        ({"keep_link": True}, Reason.LINK, 790),
        ({"max_distance": 800}, Reason.DISTANCE, 800),
        ({"keep_link": True, "max_distance": 700}, Reason.DISTANCE, 700),
    ],
)
def test_a_lane_is_flown_up_to_the_edge_of_what_its_site_allows(land, limits, reason, edge_m):
    line = land.layer([shapely.LineString([(450, 0), (1400, 0)])])
    plan = land.plan(terrain=land.raster(knoll), corridor=line, width=30, pattern="grid", **limits)
    assert edge_m - 30 < land.dense(plan)[:, 0].max() < edge_m + 10
    (warning,) = (warning for warning in plan.warnings if "not photographed" in warning)
    assert warning.endswith(f"about {1 - plan.summary['area_share']:.1%} {reason}")


def test_two_sites_share_a_lane_that_neither_reaches_whole(land):
    line = land.layer([shapely.LineString([(-700, 100), (700, 100)])])
    launch = [land.launch(-400, 0), land.launch(400, 0)]
    plan = land.plan(corridor=line, width=30, pattern="grid", launch=launch, max_distance=450)
    assert plan.summary["area_share"] == 1


def test_a_waypoint_in_the_shadow_has_that_reason(land):
    waypoints = land.layer([(1800, 0), (600, 0)])
    plan = land.plan(terrain=land.raster(knoll), waypoints=waypoints, keep_link=True)
    assert [place.reason for place in plan._mission.places_of("waypoint")] == [Reason.LINK, None]


def test_a_replan_keeps_the_link(land):
    plan = land.plan([(1500, 700), (1500, -700)], terrain=land.raster(knoll), keep_link=True)
    lat, lon = land.launch(1800, 0)
    with pytest.raises(missions.InputError, match="is beyond --keep-link"):
        missions.replan(plan, at=f"1={lat},{lon},60,80%")
    lat, lon = land.launch(1200, 700)
    rest = missions.replan(plan, at=f"1={lat},{lon},60,80%")
    assert rest.targets.seen.all()
    assert hidden_share(land, rest, knoll) == 0
