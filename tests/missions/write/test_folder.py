import errno
import json
import os
from dataclasses import replace
from pathlib import Path

import pytest
import shapely

from missions import plan_file
from missions.errors import InputError
from missions.write.flights.formats import FORMATS
from missions.write.folder import check_folder, export, refuse_misfits, save
from tests.missions.write.handmade import Route, place, valley, valley_route

ALWAYS = {"mission.geojson", "mission.kml", "map.html"}


@pytest.fixture(autouse=True)
def plain_map(monkeypatch):
    """The map needs terrain and has tests of its own, so a line of text stands for it."""
    monkeypatch.setattr("missions.write.map.page.render", lambda mission: "map")
    monkeypatch.setattr("missions.write.map.picture.draw", lambda mission: b"picture")


def older():
    return valley(valley_route(), valley_route(number=2, start_s=900))


def snapshot(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }


def names(folder):
    return {name for name, content in snapshot(folder).items() if content and name[0] != "."}


def test_save_writes_what_is_asked_for_and_lists_it(tmp_path):
    assert {path.name for path in save(valley(), tmp_path / "a" / "b")} == ALWAYS
    written = save(older(), tmp_path / "c", ["litchi", "gpkg"], picture=True)
    assert {path.relative_to(tmp_path / "c").as_posix() for path in written} == names(
        tmp_path / "c"
    )
    assert names(tmp_path / "c") - ALWAYS == {
        "flights/litchi/drone-1-sortie-1.csv",
        "flights/litchi/drone-1-sortie-2.csv",
        "briefing.html",
        "mission.gpkg",
        "map.png",
    }


def test_the_same_plan_gives_the_same_bytes_also_through_its_plan_file(tmp_path):
    for name in "ab":
        save(valley(), tmp_path / name, [*FORMATS, "gpkg"])
    first = snapshot(tmp_path / "a")
    assert first == snapshot(tmp_path / "b")
    export(plan_file.load(tmp_path / "a"), tmp_path / "a", [*FORMATS, "kml"])
    assert first == snapshot(tmp_path / "a")


@pytest.mark.parametrize("record_lost", [False, True])
def test_nothing_of_an_older_plan_is_left(tmp_path, record_lost):
    save(older(), tmp_path, ["litchi", "dji-fly", "gpkg"], picture=True)
    if record_lost:
        (tmp_path / ".sightroute.json").unlink()
    save(valley(), tmp_path, ["litchi"])
    assert names(tmp_path) - ALWAYS == {"briefing.html", "flights/litchi/drone-1-sortie-1.csv"}
    save(older(), tmp_path)
    assert set(snapshot(tmp_path)) == {*ALWAYS, ".sightroute.json"}


def test_the_users_own_files_are_never_touched(tmp_path):
    own = ["notes.txt", "map.png", "mission.gpkg", "flights/log.csv", "flights/litchi/mine.csv"]
    (tmp_path / "flights/litchi").mkdir(parents=True)
    for name in own:
        (tmp_path / name).write_text(name)
    save(older(), tmp_path, ["litchi"])
    save(valley(), tmp_path)
    for attempt in (check_folder, lambda *asked: save(valley(), *asked)):
        with pytest.raises(InputError, match=r"mission\.gpkg was not written by Sightroute"):
            attempt(tmp_path, ["gpkg"])
    assert [(tmp_path / name).read_text() for name in own] == own


def test_the_record_cannot_name_other_files_for_removal(tmp_path):
    save(valley(), tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / ".sightroute.json").write_text(json.dumps({"plan": "", "files": ["notes.txt"]}))
    export(valley(), tmp_path, ["litchi"])
    assert (tmp_path / "notes.txt").exists()


def test_export_adds_to_the_same_plans_outputs_and_briefs_them_all(tmp_path):
    save(valley(), tmp_path, ["litchi"], picture=True)
    before = snapshot(tmp_path)
    export(plan_file.load(tmp_path), tmp_path, "Waypoints, gpkg")
    after = snapshot(tmp_path)
    changed = {name for name in before if before[name] != after[name]}
    assert changed == {"briefing.html", ".sightroute.json"}
    assert b"flights/litchi" in after["briefing.html"]
    assert b"flights/waypoints" in after["briefing.html"]


def test_export_of_an_edited_plan_clears_what_was_made_before_the_edit(tmp_path):
    save(older(), tmp_path, ["litchi", "gpkg"])
    (tmp_path / "mission.geojson").write_text(plan_file.dumps(valley(), tmp_path))
    export(plan_file.load(tmp_path), tmp_path, ["kml"])
    assert names(tmp_path) == {"mission.geojson", "mission.kml"}


def test_export_knows_its_plan_after_another_tool_has_saved_the_plan_file(tmp_path):
    save(valley(), tmp_path, ["litchi"])
    plan = json.loads((tmp_path / "mission.geojson").read_text())
    plan["features"][0]["properties"]["remark"] = "checked"
    (tmp_path / "mission.geojson").write_text(json.dumps(plan, indent=4, sort_keys=True))
    export(plan_file.load(tmp_path), tmp_path, ["waypoints"])
    assert "flights/litchi/drone-1-sortie-1.csv" in names(tmp_path)


def test_a_gap_that_loading_mends_is_the_same_plan_but_a_moved_zone_is_not(tmp_path):
    def with_zone(east_m):
        knot = shapely.Polygon([(0, 0), (9, 9), (9, 0), (0, 9)])
        zone = shapely.box(east_m, -300, east_m + 50, -200)
        return valley(places=[place("gap", "", knot), place("no_fly", "Quarry", zone)])

    save(with_zone(0), tmp_path)
    export(plan_file.load(tmp_path), tmp_path, ["briefing"])
    assert names(tmp_path) == {*ALWAYS, "briefing.html"}
    with pytest.raises(InputError, match="holds another plan"):
        export(with_zone(1), tmp_path, ["qgc-px4"])


def test_export_never_mixes_two_plans(tmp_path):
    export(older(), tmp_path, ["litchi"])
    export(valley(), tmp_path, ["dji-fly"])
    assert names(tmp_path) == {"briefing.html", "flights/dji-fly/drone-1-sortie-1.kmz"}
    save(older(), tmp_path)
    with pytest.raises(InputError, match="holds another plan"):
        export(valley(), tmp_path, ["litchi"])


@pytest.mark.parametrize(
    ("mission", "formats", "message"),
    [
        (valley(), ["../litchi"], "no format '../litchi'; choose from qgc-px4"),
        (valley(Route().to(0, 0, 501).to(0, 0, 0)), ["waypoints", "litchi"], "-200 to 500"),
        (valley(valley_route(), valley_route()), ["litchi"], "2 sorties numbered 1/1"),
    ],
)
def test_a_refusal_changes_nothing(tmp_path, mission, formats, message):
    save(older(), tmp_path, ["litchi"])
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match=message):
        save(mission, tmp_path, formats)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("owner", "step", "fault", "raised"),
    [
        (os, "fsync", OSError(errno.ENOSPC, "No space left on device"), "the disk is full"),
        (Path, "replace", PermissionError(errno.EACCES, "Permission denied"), "Permission denied"),
        (Path, "replace", KeyboardInterrupt("Ctrl-C"), "Ctrl-C"),
    ],
)
def test_a_fault_at_any_step_leaves_the_earlier_output_whole(
    tmp_path, monkeypatch, owner, step, fault, raised
):
    save(older(), tmp_path, ["litchi"])
    before, real, countdown = snapshot(tmp_path), getattr(owner, step), [0]

    def faulty(*args):
        countdown[0] -= 1
        if countdown[0] != 0 or isinstance(fault, KeyboardInterrupt):
            real(*args)
        if countdown[0] == 0:
            raise fault

    monkeypatch.setattr(owner, step, faulty)
    for steps in range(1, {"fsync": 8, "replace": 15}[step] + 1):
        countdown[0] = steps
        with pytest.raises(InputError if isinstance(fault, OSError) else type(fault), match=raised):
            save(valley(), tmp_path, ["waypoints"])
        assert snapshot(tmp_path) == before
    countdown[0] = steps + 1
    save(valley(), tmp_path, ["waypoints"])
    assert snapshot(tmp_path) != before


def test_misfits_can_be_refused_without_a_folder():
    high = valley(Route().to(0, 0, 501).to(0, 0, 0))
    refuse_misfits(high, "waypoints,kml")
    with pytest.raises(InputError, match="does not fit litchi"):
        refuse_misfits(high, "waypoints,litchi")


def test_a_file_in_place_of_the_folder_is_named(tmp_path):
    (tmp_path / "out").write_text("mine")
    for attempt in (check_folder, lambda folder: save(valley(), folder)):
        with pytest.raises(InputError, match="a file stands where a folder is needed"):
            attempt(tmp_path / "out")


def test_a_plan_with_nothing_to_fly_is_still_written(tmp_path):
    save(replace(valley(), sorties=(), photos=()), tmp_path, [*FORMATS, "gpkg"])
    assert names(tmp_path) - ALWAYS == {"briefing.html", "mission.gpkg"}


def test_a_layer_of_the_users_that_took_the_plan_files_place_is_kept(tmp_path):
    save(valley(), tmp_path)
    (tmp_path / "mission.geojson").write_text('{"type": "FeatureCollection", "features": []}')
    with pytest.raises(InputError, match=r"mission\.geojson was not written by Sightroute"):
        save(valley(), tmp_path)
