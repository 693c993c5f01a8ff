import numpy as np
import pytest
import shapely

import missions
from missions import InputError

RING = [(1400 * np.cos(turn), 1400 * np.sin(turn)) for turn in np.arange(10) * np.pi / 5]


@pytest.fixture
def first(land):
    return land.plan(RING, drones=2, endurance=8)


def shown(photos):
    return set(photos.targets.explode())


def at(land, drone, x, y, height_m=80, charge=90):
    lat, lon = land.launch(x, y)
    return f"{drone}={lat},{lon},{height_m},{charge}%"


def test_what_was_flown_is_not_flown_again(first):
    done = shown(first.photos.query("sortie == 1"))
    rest = missions.replan(first, flown="1/1,2/1")
    assert shown(rest.photos) == set(first.targets.id) - done
    assert rest.targets.seen.all()


def test_a_sortie_broken_off_counts_until_the_timing_slack_before(first):
    photos = first.photos.query("drone == 1 and sortie == 1")
    for late_s, taken in [(19, 0), (21, 1)]:
        rest = missions.replan(first, flown=f"1/1@{photos.time_s.min() + late_s}")
        assert shown(rest.photos) == set(first.targets.id) - shown(photos[:taken])


def test_a_lost_drone_s_photos_are_lost_unless_they_were_received(first):
    rest = missions.replan(first, flown="1/1", lost=1)
    assert shown(rest.photos) == set(first.targets.id)
    assert any("of 1/1 went with a lost drone" in warning for warning in rest.warnings)
    done = shown(first.photos.query("drone == 1 and sortie == 1"))
    rest = missions.replan(first, flown="1/1", lost=1, received="1/1")
    assert shown(rest.photos) == set(first.targets.id) - done


def test_a_lost_drone_stays_lost_through_saving_and_a_second_replan(first, tmp_path):
    missions.replan(first, flown=["1/1"], lost=[1]).save(tmp_path / "second")
    third = missions.replan(tmp_path / "second", flown="2/1")
    assert set(third.sorties.drone) == {2}
    assert third.targets.seen.all()


def test_new_targets_and_zones_are_taken_in(land, first):
    zone = shapely.box(300, -900, 320, 900)
    rest = missions.replan(
        first, targets=land.layer([(100, 1900)]), no_fly=land.layer([zone]), endurance=20
    )
    assert rest.targets.seen.sum() == rest.targets.id.nunique() == 11
    assert land.tracks(rest).distance(zone) >= 10


def test_batteries_that_were_used_are_gone(land):
    plan = land.plan(RING, endurance=8, batteries=3)
    assert len(missions.replan(plan, flown="1/1,1/2").sorties) == 1


def test_drones_in_the_air_go_on_from_where_they_are_within_their_charge(land, first):
    rest = missions.replan(
        first, at=[at(land, 1, 900, 0, charge=62), at(land, 2, -900, 0, charge=62)]
    )
    starts = {round(path[0, 0]): path[0, 2] for path in land.paths(rest)}
    assert starts == {900: 180, -900: 180, 0: 100}
    assert rest.sorties.query("sortie == 1").duration_s.max() <= 8 * 60 * (0.62 - 0.2)
    assert rest.targets.seen.all()


def test_drones_that_would_come_home_together_wait_their_turn(land, first):
    everything = [f"{row.drone}/{row.sortie}" for row in first.sorties.itertuples()]
    rest = missions.replan(first, flown=everything, at=[at(land, 1, 500, 0), at(land, 2, -500, 0)])
    assert rest.photos.empty
    assert list(rest.sorties.start_s) == [0, 0]
    assert abs(np.diff(rest.sorties.duration_s)[0]) > 20


@pytest.mark.parametrize("pattern", ["stops", "grid"])
def test_only_the_rest_of_an_area_is_swept(land, pattern):
    area = shapely.box(-500, -500, 500, 500)
    plan = land.plan(area=land.layer([area]), drones=2, pattern=pattern)
    rest = missions.replan(plan, flown="1/1", lost=1, received="1")
    unflown_s = plan.sorties.query("drone != 1 or sortie != 1").duration_s.sum()
    assert unflown_s < 0.7 * plan.summary["total_s"]
    assert rest.summary["total_s"] < 1.1 * unflown_s
    assert rest.summary["area_share"] > 0.995
    (swept,) = rest._mission.places_of("swept")
    left = area.difference(land.frame.project(swept.geometry))
    assert rest.photos.to_crs(land.frame.crs).distance(left).max() < (
        150 if pattern == "stops" else 60
    )


def test_a_waypoint_already_visited_is_not_visited_again(land):
    plan = land.plan(waypoints=land.layer([(1500, 0), (-1500, 0)]), drones=2)
    assert missions.replan(plan, flown="1/1").summary["distance_m"] == pytest.approx(3000, abs=1)


def test_bad_changes_are_refused(land, first):
    for changes, message in [
        ({"flown": "3/1"}, "no sortie '3/1'"),
        ({"lost": 7}, "no drone 7"),
        ({"lost": "1,2"}, "no drone is left"),
        ({"at": "1=here"}, "DRONE=LAT,LON,HEIGHT,CHARGE%"),
        ({"at": at(land, 1, 1500, 0, charge=25)}, "to come home"),
        ({"at": at(land, 1, 500, 0, height_m=150)}, "must be 30.1 to 119.9 m"),
        ({"at": [at(land, 1, 500, 0), at(land, 2, 505, 0)]}, "cannot be kept apart"),
        ({"drones": 5}, "keeps the plan's drones"),
    ]:
        with pytest.raises(InputError, match=message):
            missions.replan(first, **changes)


def test_fresh_batteries_do_not_revive_a_lost_drone(first):
    again = missions.replan(missions.replan(first, lost=2), batteries=9)
    assert set(again.sorties.drone) == {1}


def test_a_changed_setting_holds_for_drones_that_had_their_own(land):
    plan = land.plan(RING, fleet=[{"preset": "matrice-30"}, {"endurance": 40}])
    assert missions.replan(plan, endurance=7).sorties.duration_s.max() <= 7 * 60 * 0.8


def test_a_drone_on_its_last_battery_comes_home(land):
    plan = land.plan(RING, batteries=1)
    assert len(missions.replan(plan, flown="1/1", at=at(land, 1, 500, 0)).sorties) == 1


def test_the_launch_site_can_move(land, first):
    rest = missions.replan(first, launch=land.launch(100, 50))
    assert {tuple(path[0, :2].round()) for path in land.paths(rest)} == {(100, 50)}


@pytest.mark.parametrize("coverage", [None, "50%"])
def test_nothing_is_left_of_an_area_that_was_all_flown(land, coverage, tmp_path):
    plan = land.plan(area=land.layer([shapely.box(-600, -600, 600, 600)]), coverage=coverage)
    rest = missions.replan(plan, flown="1/1")
    assert len(rest.photos) <= 1
    assert rest.summary["area_share"] >= plan.summary["area_share"] - 0.001
    assert len(rest.save(tmp_path / "rest", picture=True)) == 4
