"""A replan from the photos that came back, and from a list of retakes."""

import pytest
import shapely

import missions
from benchmarks import sites
from missions import InputError
from tests.missions.matching.made_up import find_shown, shots_of, write_photos


def shown(photos):
    return set(photos.targets.explode())


def test_exactly_what_was_dropped_or_turned_away_is_flown_again(data, tmp_path):
    plan = missions.plan(**sites.ecuador(), effort=0.02)
    shots = [
        shot._replace(yaw_deg=shot.yaw_deg + 120) if number % 5 == 1 else shot
        for number, shot in enumerate(shots_of(plan).values())
        if number % 5
    ]
    card = write_photos(tmp_path / "card", shots)
    lacking = set(plan.targets.id) - find_shown(plan, shots)
    assert 10 < len(lacking) < len(plan.targets) / 2
    assert set(missions.match(plan, card).missing.id) == lacking
    rest = missions.replan(plan, photos=card)
    assert shown(rest.photos) == lacking & shown(plan.photos)
    write_photos(tmp_path / "second", shots_of(rest).values())
    left = missions.match(rest, tmp_path / "second").missing
    assert set(left.id) == lacking - shown(plan.photos)


def test_photos_count_and_the_clock_does_not(ring, tmp_path):
    card = write_photos(tmp_path, list(ring.shots.values())[1:])
    rest = missions.replan(ring.plan, photos=card, flown="1/1,2/1", lost=1)
    assert shown(rest.photos) == shown(ring.plan.photos[:1])
    assert rest.targets.seen.all()


def test_targets_planned_photos_and_files_can_be_retaken(ring, tmp_path):
    card, photos = write_photos(tmp_path / "card", ring.shots.values()), ring.plan.photos
    (tmp_path / "retake.csv").write_text('id\r\n"\'=1+1"\r\n"007"\r\n')
    (tmp_path / "bare.csv").write_text('id\nŁódź, "old"\n', "utf-8")
    for changes, again in [
        ({"retake": "east,last"}, {"east", "last"}),
        ({"retake": 'Łódź, "old"'}, {'Łódź, "old"'}),
        ({"retake": tmp_path / "bare.csv"}, {'Łódź, "old"'}),
        ({"retake": photos.id[0]}, shown(photos[:1])),
        ({"retake": tmp_path / "retake.csv", "photos": card}, {"=1+1", "007"}),
        ({"retake": "DJI_0002.JPG", "photos": card}, shown(photos[1:2])),
    ]:
        assert shown(missions.replan(ring.plan, **changes).photos) == again


def test_a_grid_is_flown_again_only_round_its_lost_photos(land, tmp_path):
    plan = land.plan(area=land.layer([shapely.box(-300, -300, 300, 300)]), pattern="grid")
    shots = list(shots_of(plan).values())
    assert missions.replan(plan, photos=write_photos(tmp_path / "all", shots)).photos.empty
    middle = plan.photos.to_crs(land.frame.crs).distance(shapely.Point(0, 0)).argmin()
    lost = shapely.Point(land.frame.to_local([shots.pop(middle).lonlat])[0])
    rest = missions.replan(plan, photos=write_photos(tmp_path / "most", shots))
    apart_m = rest.photos.to_crs(land.frame.crs).distance(lost)
    assert 0 < len(rest.photos) < len(shots) / 10
    assert apart_m.min() < 40 and apart_m.max() < 150


def test_bad_retakes_are_refused(ring, tmp_path):
    (tmp_path / "empty.csv").write_text("id\n")
    for changes, message in [
        ({"retake": tmp_path / "empty.csv"}, "holds no id"),
        ({"retake": "eats"}, "did you mean 'east'"),
        ({"retake": "DJI_0002.JPG"}, "a file's name needs --photos"),
        ({"retake": "absent.csv"}, "absent.csv"),
        ({"takeoff": 100}, "give --photos too"),
        ({"lost": 1, "received": "9"}, "no drone or sortie '9'"),
    ]:
        with pytest.raises(InputError, match=message):
            missions.replan(ring.plan, **changes)


def test_retakes_alone_take_the_waypoints_as_flown_and_the_batteries_as_full(land):
    plan = land.plan([(400, 0)], waypoints=land.layer([(-600, 0)]), batteries=1)
    rest = missions.replan(plan, retake="1")
    assert land.tracks(rest).bounds[0] > -100 and len(rest.photos) == 1
    assert "every battery of the plan counts as full" in " ".join(rest.warnings)
