"""Masts and prisms, photographed whole, from several sides and wall by wall."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import missions
from benchmarks.structures import time_orbits_s
from benchmarks.town import Town
from missions.check.faults import Kind, find_faults
from missions.mission import Reason
from missions.see.marks import Marks, lay_points
from missions.see.optics import Optics, find_heights, judge, make_eyes
from missions.see.payloads import Payload
from missions.see.prisms import Prisms
from missions.see.records import ASTRAY, PLAIN_GOAL, SHOWN
from missions.settings.model import Settings
from terrain import Ground
from tests.missions.conftest import Land
from tests.missions.matching.made_up import shots_of, write_photos

MASTS = [(250 + 220 * n, 40 * (n % 2)) for n in range(4)]
BLOCK = {
    "house": shapely.box(200, 0, 215, 20),
    "shed": shapely.box(215, 0, 225, 20),
    "court": shapely.box(260, 0, 330, 70) - shapely.box(275, 15, 315, 55),
    "ell": shapely.box(200, 60, 240, 100) - shapely.box(215, 60, 240, 85),
    "pair": shapely.box(200, -60, 212, -48) | shapely.box(230, -60, 242, -48),
}


def by_id(plan):
    return {target.id: target for target in plan._mission.targets}


def kinds(mission, **changes):
    return {fault.kind for fault in find_faults(replace(mission, **changes))}


def distances_m(land, plan, name, point):
    """From each photo that lists a target to one point."""
    photos = [photo for photo in plan._mission.photos if name in photo.targets]
    eyes = [(*land.frame.to_local([photo.lonlat])[0], photo.altitude_m) for photo in photos]
    return np.linalg.norm(np.subtract(eyes, point), axis=1)


@pytest.fixture(scope="module")
def masts(tmp_path_factory):
    land = Land(tmp_path_factory.mktemp("masts"))
    return land, land.plan(MASTS, structure_height=30, views=3, range=150)


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    """The ground rises to the north. The shed leans on the house, and is half as high."""
    land = Land(tmp_path_factory.mktemp("block"))
    layer = land.layer(list(BLOCK.values()), id=list(BLOCK), high=[16, 8, 9, 12, 6])
    slope = land.raster(lambda x, y: 100 + 0.04 * y, half_m=800)
    request = {"structure_height": "high", "facades": True, "range": 150}
    return land, land.plan(layer, terrain=slope, **request)


def test_each_mast_is_whole_in_three_views_spread_round_it(masts):
    land, plan = masts
    assert plan.targets.seen.all()
    for target, xy in zip(plan._mission.targets, MASTS, strict=True):
        bearings = []
        for photo in (photo for photo in plan._mission.photos if target.id in photo.targets):
            east, north = xy - land.frame.to_local([photo.lonlat])[0]
            level = complex(north, east) * np.exp(-1j * np.radians(photo.yaw_deg))
            for altitude_m in (100, 130):
                ray = complex(level.real, altitude_m - photo.altitude_m)
                ray *= np.exp(-1j * np.radians(photo.pitch_deg))
                assert np.degrees(np.arctan2(abs(level.imag), ray.real)) < photo.fov_deg[0] / 2
                assert abs(np.angle(ray, deg=True)) < photo.fov_deg[1] / 2
                assert np.hypot(abs(ray), level.imag) < 150
            bearings.append(np.degrees(np.arctan2(-east, -north)) % 360)
        assert np.diff([*sorted(bearings), min(bearings) + 360]).max() < 180
        assert len(target.views_deg) == 3


def test_the_flight_is_two_fifths_shorter_than_an_orbit_of_each_mast(land):
    row = land.layer([(100 + 200 * n, 30 * (n % 3)) for n in range(-6, 6)])
    site = {"terrain": land.raster(), "targets": row, "launch": land.launch(0, -80), "effort": 0.2}
    site |= {"structure_height": 30, "views": 3, "range": 150}
    summary = missions.plan(**site).summary
    assert summary["seen"] == 12
    assert summary["total_s"] < 0.6 * time_orbits_s(site)


def test_the_walls_of_a_town_are_shown_by_a_judge_of_their_own(tmp_path):
    town = Town(10)
    plan = missions.plan(**town.write(tmp_path), effort=0.05)
    walls = town.judge(plan.photos, plan.settings, 2000)
    assert walls.shown > 0.97 * walls.visible
    assert plan.summary["wall_share"] == pytest.approx(walls.shown, abs=0.025)


def test_party_walls_are_reported_and_all_others_are_shown(block):
    targets = by_id(block[1])
    assert [len(target.walls) for target in targets.values()] == [4, 4, 8, 6, 8]
    assert all(target.seen for target in targets.values())
    short = {(t.id, w.side): w for t in targets.values() for w in t.walls if w.share < 0.95}
    assert short.keys() == {("house", "E"), ("shed", "W")}
    assert {wall.reason for wall in short.values()} == {Reason.PARTY_WALL}
    assert short["shed", "W"].share == 0
    assert short["house", "E"].share == pytest.approx(0.5, abs=0.07)
    assert any(Reason.PARTY_WALL in warning for warning in block[1].warnings)


def test_a_plan_of_structures_is_saved_exported_and_checked_whole(block, tmp_path):
    block[1].save(tmp_path)
    loaded = missions.load(tmp_path)
    assert not find_faults(loaded._mission)
    for name, target in by_id(block[1]).items():
        own = by_id(loaded)[name]
        assert [w.share for w in own.walls] == [w.share for w in target.walls]
        assert own.gsd_cm == target.gsd_cm


def test_the_check_finds_what_the_photos_do_not_bear_out(masts, block):
    mission = masts[1]._mission
    first, others = mission.targets[0], mission.targets[1:]
    kept = next(photo for photo in mission.photos if first.id in photo.targets)
    photos = [p if p is kept else replace(p, targets=()) for p in mission.photos]
    assert Kind.VIEWS in kinds(mission, photos=tuple(photos), targets=(first,))
    assert Kind.VIEWS in kinds(mission, targets=(replace(first, gsd_cm=1.0), *others))
    taller = replace(first, structure=replace(first.structure, top_m=260))
    assert {Kind.STRUCTURE, Kind.RANGE} <= kinds(mission, targets=(taller, *others))
    raised = tuple(replace(photo, pitch_deg=31) for photo in mission.photos)
    assert {Kind.GIMBAL, Kind.FRAME} <= kinds(mission, photos=raised)

    mission = block[1]._mission
    house, others = mission.targets[0], mission.targets[1:]
    whole = replace(house, walls=tuple(w._replace(share=1, reason=None) for w in house.walls))
    assert kinds(mission, targets=(whole, *others)) == {Kind.WALL_SHARE}


def test_each_target_gets_the_pixel_size_of_its_own_row(land):
    points = [(500, 0), (0, 500), (-500, 0), (0, -500)]
    plan = land.plan(land.layer(points, id=list("abcd"), cm=[1.5, 4, None, 0.3]), gsd="cm")
    targets, pixel_rad = by_id(plan), plan._mission.settings.aircraft[0].camera.pixel_rad
    for name, xy, (finest_cm, coarsest_cm) in zip(
        "abc", points, [(1, 1.5), (2, 4), (4, 8.1)], strict=False
    ):
        gsd_cm = 100 * pixel_rad * distances_m(land, plan, name, (*xy, 101)).min()
        assert finest_cm < gsd_cm <= coarsest_cm
        assert targets[name].gsd_cm == pytest.approx(gsd_cm, abs=0.011)
    assert targets["d"].reason == Reason.TOO_FINE


def test_what_cannot_be_had_is_named(land):
    layer = land.layer([(400, 0), shapely.box(-700, -150, -400, 150)], high=[30, 20])
    zone = land.layer([shapely.box(380, -300, 700, 300)])
    plan = land.plan(layer, structure_height="high", views=4, facades=True, range=150, no_fly=zone)
    assert list(plan.targets.reason) == [Reason.IN_ZONE, Reason.TOO_LARGE]
    assert [bool(views) for views in plan.targets.views_deg] == [True, False]


def test_a_prism_with_a_corner_on_unknown_ground_is_not_planned(land):
    holed = land.raster(lambda x, y: np.where(np.hypot(x - 360, y - 60) < 10, np.nan, 100))
    plan = land.plan([shapely.box(300, 0, 360, 60)], terrain=holed, structure_height=10)
    assert list(plan.targets.reason) == [Reason.NO_DATA]


def test_a_height_that_is_missing_is_not_guessed(land):
    plan = land.plan(land.layer([(300, 0), (0, 300)], high=[30, None]), structure_height="high")
    assert [bool(target.structure) for target in plan._mission.targets] == [True, False]
    assert any("'high' gives no height" in warning for warning in plan.warnings)


def test_a_prism_hides_the_ground_behind_it(land):
    site = {"targets": land.layer([shapely.box(300, -60, 310, 60)]), "structure_height": 40}
    site |= {"area": land.layer([shapely.box(312, -20, 340, 20)])}
    west = land.plan(viewpoints=land.layer([(180, 0)], height=[90]), **site)
    assert west.summary["area_share"] == 0
    assert land.plan(**site).summary["area_share"] > 0.99


def test_the_camera_looks_up_at_a_tower_only_as_far_as_the_gimbal_goes(land):
    site = {"structure_height": 150, "viewpoints": land.layer([(100, 0)], height=[35])}
    plan = land.plan([(300, 0)], **site)
    assert plan.photos.pitch_deg[0] > 3
    assert any("--max-pitch 0" in warning for warning in plan.warnings)
    assert not land.plan([(300, 0)], max_pitch=0, **site).targets.seen[0]


def test_a_prism_blocks_the_radio_link(land):
    wall, behind = shapely.box(100, -25, 110, 25), land.layer([(500, 0)], height=[40])
    site = {"targets": land.layer([wall]), "structure_height": 30, "terrain": land.raster()}
    free = land.plan(waypoints=behind, **site)
    assert free._mission.sorties[0].lost_link_s
    settings = free._mission.settings.model_copy(update={"keep_link": True})
    assert Kind.LINK in kinds(free._mission, settings=settings)

    linked = land.plan(waypoints=land.layer([(250, 0), (400, 300)]), keep_link=True, **site)
    assert not any(place.reason for place in linked._mission.places)
    x, y, z = land.dense(linked).T
    shaded = (x > 110) & (abs(y) < 0.25 * x)
    assert shaded.any()
    assert (z[shaded] > 102 + 0.28 * x[shaded]).all()


@pytest.mark.parametrize(("quota", "seen"), [({"coverage": 2}, 2), ({"coverage": "70%"}, 3)])
def test_a_quota_counts_only_targets_that_are_whole(land, quota, seen):
    plan = land.plan(MASTS, structure_height=30, views=3, range=150, **quota)
    assert list(plan.targets.seen) == [True] * seen + [False] * (4 - seen)
    assert set(plan.targets.reason[seen:]) == {Reason.COVERAGE}


def test_a_replan_meets_a_quota_with_the_target_that_was_begun(land):
    site = {"structure_height": 30, "views": 3, "range": 150, "coverage": 1}
    plan = land.plan([(400, 0), (-700, 0)], **site)
    rest = missions.replan(plan, retake=plan.photos.id[0], launch=land.launch(-600, 0))
    assert (list(rest.targets.seen), len(rest.photos)) == ([True, False], 1)


def test_the_most_urgent_structure_comes_first(land):
    layer = land.layer([(300, 0), (-600, 0)], id=["near", "urgent"], rank=[1, 50])
    plan = land.plan(layer, structure_height=30, views=3, priority="rank", objective="latency")
    assert list(plan.photos.sort_values("time_s").targets.explode()[:3]) == ["urgent"] * 3


def test_a_replan_takes_only_the_views_that_are_lacking(masts):
    plan = masts[1]
    photo = plan._mission.photos[4]
    rest = missions.replan(plan, retake=photo.id)
    assert rest.targets.seen.all()
    assert [again.targets for again in rest._mission.photos] == [photo.targets]


def test_a_replan_finishes_the_walls_of_a_sortie_that_was_broken_off(block):
    plan = block[1]
    rest = missions.replan(plan, flown=f"1/1@{plan.photos.time_s.median() + 20:.0f}")
    assert 0 < len(rest.photos) < len(plan.photos)
    assert rest.summary["wall_share"] == pytest.approx(plan.summary["wall_share"], abs=0.005)


def test_real_photos_are_matched_side_by_side(masts, block, tmp_path):
    plan = masts[1]
    shots, lost = shots_of(plan), plan._mission.photos[4]
    assert missions.match(plan, write_photos(tmp_path / "all", shots.values())).missing.empty
    del shots[lost.id]
    card = write_photos(tmp_path / "most", shots.values())
    missing = missions.match(plan, card).missing
    assert (list(missing.id), set(missing.reason)) == ([*lost.targets], {"whole from 2 of 3 sides"})
    assert len(missions.replan(plan, photos=card).photos) == 1

    shots = list(shots_of(block[1]).values())
    assert missions.match(block[1], write_photos(tmp_path / "walls", shots)).missing.empty
    northward = [shot for shot in shots if np.cos(np.radians(shot.yaw_deg)) > -0.2]
    missing = missions.match(block[1], write_photos(tmp_path / "south", northward)).missing
    assert len(missing) > 2
    assert missing.reason.str.contains(r"planned: .*N").all()


def test_plain_points_are_judged_alike_with_and_without_solids(land):
    ground = Ground.from_array(np.zeros((50, 50)), 20, (-500, -500), land.frame)
    optics, rng = Optics(Settings(), ground, ground, []), np.random.default_rng(0)
    payload = Payload((70, 55), 300, 3e-4, np.ones(1, bool), np.ones(1, bool), np.array([60, 50]))
    rows = lay_points(np.array([(0, 0, 1.0), (50, 0, 1)]), sample=[False, True])
    plain = optics.build_view(Marks(rows, np.zeros(2, np.int64)), [payload], 5)
    general = plain._replace(goals=rows)
    assert plain.goals.dtype == PLAIN_GOAL

    xy, goals = rng.uniform(-150, 150, (200, 2)), rng.integers(2, size=200)
    lowest, highest = find_heights(plain, 0, xy, goals)
    assert find_heights(general, 0, xy, goals) == pytest.approx(np.array([lowest, highest]))
    for altitudes, verdict in ((lowest, SHOWN), (highest, SHOWN), (highest + 0.01, ASTRAY)):
        eyes = make_eyes(np.c_[xy, altitudes], 0)
        for view in (plain, general):
            assert set(judge(view, eyes, np.arange(200), goals)) == {verdict}


def test_prisms_hide_what_dense_sampling_says():
    rng, shapes = np.random.default_rng(0), shapely.get_parts(list(BLOCK.values()))
    roofs_m = rng.uniform(5, 30, len(shapes))
    points, eyes = (rng.uniform((180, -80, 0), (350, 120, top), (400, 3)) for top in (10, 80))
    rays = np.linspace(points, eyes, 1500)
    inside = [
        shapely.contains_xy(shape, rays[..., 0], rays[..., 1]) & (rays[..., 2] < roof_m)
        for shape, roof_m in zip(shapes, roofs_m, strict=True)
    ]
    hidden, sampled = Prisms(shapes, roofs_m).hide(eyes, points), np.any(inside, axis=(0, 1))
    assert 0.2 < sampled.mean() <= hidden[sampled].mean() == 1
    assert (hidden & ~sampled).sum() <= 2
