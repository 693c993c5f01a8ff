import json
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import missions
from missions import InputError, plan_file

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format_1.geojson"
FORMAT_2 = FORMAT_1.with_name("format_2.geojson")


def assert_kept(features, saved):
    """Photos that were saved with no id have gained one."""
    for feature in features:
        if feature["properties"]["kind"] == "photo":
            del feature["properties"]["id"]
    assert features == saved


def test_photos_are_named_in_the_order_taken_and_keep_their_names(tmp_path):
    named = missions.load(FORMAT_2).photos.sort_values("time_s").query("drone == sortie == 1")
    assert list(named.id[:2]) == ["D1S1P001", "D1S1P002"]
    document = json.loads(FORMAT_2.read_text("utf-8"))
    photos = [f["properties"] for f in document["features"] if f["properties"]["kind"] == "photo"]
    photos[1]["id"] = "D1S1P001"
    (tmp_path / "p.json").write_text(json.dumps(document))
    ids = missions.load(tmp_path / "p.json").photos.id
    assert list(ids[:2]) == ["D1S1P002", "D1S1P001"]
    assert ids.is_unique


def test_a_plan_of_format_1_opens_whole():
    saved = json.loads(FORMAT_1.read_text("utf-8"))
    again = json.loads(plan_file.dumps(plan_file.load(FORMAT_1), FORMAT_1.parent))
    assert_kept(again["features"], saved["features"])
    assert again["sightroute"]["settings"]["autopilot"] == "ideal"
    del saved["sightroute"]["format"]
    for member, value in saved["sightroute"].items():
        kept = again["sightroute"][member]
        assert kept.items() >= value.items() if isinstance(value, dict) else kept == value


def test_a_plan_of_format_1_exports_without_its_terrain(tmp_path):
    with pytest.warns(UserWarning, match="was not checked|flown from qgc-px4") as cautions:
        files = missions.load(FORMAT_1).export(tmp_path, "qgc-px4,kml")
    expected = ("sortie 1/1 takes", "may descend early", "was not checked")
    assert all(words in str(c.message) for words, c in zip(expected, cautions, strict=True))
    assert [file.suffix for file in files].count(".plan") == 2


def knoll(x, y):
    """This is the terrain of the format 2 plan."""
    return 100 + 60 * np.exp(-((x - 500) ** 2 + (y - 150) ** 2) / 200**2)


def test_a_plan_of_format_2_opens_whole():
    saved = json.loads(FORMAT_2.read_text("utf-8"))
    again = json.loads(plan_file.dumps(plan_file.load(FORMAT_2), FORMAT_2.parent))
    assert_kept(again["features"], saved["features"])
    del saved["sightroute"]["format"]
    for member, value in saved["sightroute"].items():
        kept = again["sightroute"][member]
        assert kept.items() >= value.items() if isinstance(value, dict) else kept == value


def test_a_plan_of_format_2_passes_its_check_and_exports(land, tmp_path):
    plan = missions.load(FORMAT_2, terrain=[land.raster(knoll, half_m=1200)])
    assert set(plan.photos.on_the_move) == {True, False}
    assert plan.check() == []
    assert len(plan.export(tmp_path / "out", "waypoints,kml")) >= 3


def test_a_plan_that_has_lost_its_speeds_fails_its_check(land, tmp_path):
    document = json.loads(FORMAT_2.read_text("utf-8"))
    del document["features"][0]["properties"]["speeds_m_s"]
    (tmp_path / "p.json").write_text(json.dumps(document))
    plan = missions.load(tmp_path / "p.json", terrain=[land.raster(knoll, half_m=1200)])
    assert any("has no commanded speeds" in fault for fault in plan.check())


def test_a_saved_plan_has_the_stated_members_and_finds_its_terrain(land, tmp_path):
    targets = land.layer([(900, 0)], kind=["photo"], seen=["</script>"])
    land.plan(targets, no_fly=land.layer([shapely.box(-500, -500, -400, -400)])).save(
        tmp_path / "out"
    )
    document = json.loads((tmp_path / "out" / "mission.geojson").read_text("utf-8"))
    assert document["sightroute"]["format"] == 2
    assert document["sightroute"]["terrain"]["paths"] == ["../dem.tif"]
    kinds = {f["properties"]["kind"]: f for f in document["features"]}
    assert kinds.keys() == {"sortie", "photo", "target", "launch", "no_fly"}
    assert kinds["target"]["properties"]["attributes"] == {"kind": "photo", "seen": "</script>"}
    assert {len(position) for position in kinds["sortie"]["geometry"]["coordinates"]} == {2}
    assert missions.load(tmp_path / "out").check() == []


def test_a_newer_format_is_refused_by_name(tmp_path):
    (tmp_path / "p.json").write_text(
        FORMAT_1.read_text("utf-8").replace('"format": 1', '"format": 3')
    )
    with pytest.raises(InputError, match="a plan of format 3"):
        missions.load(tmp_path / "p.json")


def test_an_infinite_drone_number_is_refused_plainly(tmp_path):
    document = json.loads(FORMAT_1.read_text("utf-8"))
    document["features"][0]["properties"]["drone"] = float("inf")
    (tmp_path / "p.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="feature 1 is damaged"):
        missions.load(tmp_path / "p.json")


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(draws=st.data())
def test_a_damaged_plan_opens_or_is_refused_plainly(tmp_path, draws):
    file = draws.draw(st.sampled_from([FORMAT_1, FORMAT_2]))
    node = document = json.loads(file.read_text("utf-8"))
    while True:
        key = draws.draw(
            st.sampled_from(list(node) if isinstance(node, dict) else range(len(node)))
        )
        if (
            not isinstance(node[key], dict | list)
            or not node[key]
            or not draws.draw(st.integers(0, 5))
        ):
            break
        node = node[key]
    node[key] = draws.draw(st.sampled_from([None, "x", -1, 1e400, [], {}, [[1]], True]))
    (tmp_path / "p.json").write_text(json.dumps(document))
    try:
        plan = missions.load(tmp_path / "p.json")
    except InputError as error:
        assert "p.json" in str(error)
    else:
        assert len(list(plan_file.features(plan._mission))) == len(document["features"])


def test_an_empty_failsafe_is_refused(tmp_path):
    document = json.loads(FORMAT_2.read_text("utf-8"))
    sortie = next(f for f in document["features"] if f["properties"]["kind"] == "sortie")
    sortie["properties"]["failsafe"] = {}
    (tmp_path / "p.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="height_m"):
        missions.load(tmp_path / "p.json")
