"""Opening, keeping and saving a mission."""

import tomllib

import pytest
import shapely

import missions
from missions.serve.draft import ROLES
from missions.serve.form import describe_form
from missions.settings.request import Request


def point(lon, lat, **properties):
    return {"properties": properties, "geometry": {"type": "Point", "coordinates": [lon, lat]}}


def with_targets(draft, *features):
    others = [layer for layer in draft["layers"] if layer["role"] != "targets"]
    return draft | {"layers": [*others, {"role": "targets", "features": list(features)}]}


def test_the_form_offers_every_setting_with_its_help():
    form = describe_form()
    offered = {field["name"]: field for field in form["settings"] + form["inputs"]}
    assert Request.model_fields.keys() - offered.keys() <= {"fleet", "height_allowance"}
    assert set(form["first"]) <= offered.keys() - ROLES.keys()
    assert (offered["range"]["unit"], offered["range"]["default"]) == ("M", 300)
    assert all(field["help"] for field in [*offered.values(), *form["fleet"]])
    assert "mavic-3e" in offered["preset"]["choices"]


def test_a_bad_setting_is_kept_with_the_models_message(serve):
    served = serve()
    assert "--speed" in served.change({"settings": {"speed": "fast"}})["problem"]
    assert served.draft["settings"] == {"speed": "fast"}


def test_a_restart_loses_no_drawing(serve, mission_file):
    served = serve(mission_file)
    original = served.draft
    served.change(drawn := with_targets(original, point(11.001, 47.001, id="Łódź")))
    served.stop()
    mission_file.write_text(mission_file.read_text() + "drones = 2\n")
    opened = (served := serve(mission_file)).call("open")
    assert opened["draft"] == drawn
    assert "job.toml has changed" in opened["notices"][0]
    assert served.call("original")["settings"] == original["settings"] | {"drones": 2}


def test_a_second_window_cannot_overwrite_the_first(serve):
    served = serve()
    base = served.call("open")["status"]["revision"]
    served.call("change", draft={"settings": {"drones": 2}}, base=base, revision="first.1")
    served.call("change", 409, draft={}, base=base, revision="second.1")
    assert served.draft["settings"] == {"drones": 2}


def test_save_replaces_only_what_it_wrote(serve, mission_file, folder):
    own = {path: path.read_bytes() for path in folder.iterdir()}
    served = serve(mission_file)
    for name in ("first", "second"):
        served.change(with_targets(served.draft, point(11.001, 47.001, id=name)))
        files = served.call("save")["files"]
        assert files == ["job-edited-layers/targets.geojson", "job-edited.toml"]
    assert missions.plan(folder / files[1]).targets.id.tolist() == ["second"]
    assert tomllib.loads((folder / files[1]).read_text())["terrain"] == "../dem.tif"
    assert serve(folder / files[1]).draft == served.draft

    own[folder / files[0]] = (folder / files[0]).read_bytes().replace(b"second", b"by hand")
    (folder / files[0]).write_bytes(own[folder / files[0]])
    assert served.call("save")["files"][-1] == "job-edited-2.toml"
    assert {path: path.read_bytes() for path in own} == own


def test_a_plan_opens_as_the_mission_that_it_was_made_from(serve, land, folder):
    plan = land.plan(
        land.layer([(300, 200), (-250, 400)], id=["007", "B"], urgency=[3, 1]),
        terrain=land.raster(half_m=1000, cell_m=20),
        no_fly=land.layer([shapely.box(50, 0, 120, 90)], name=["school"]),
        obstacles=land.layer([(-100, 150)], height=[60]),
        priority="urgency",
        wind=(3, 200),
    )
    plan.save(folder / "out")
    served = serve(folder / "out")
    opened = served.call("open")
    assert opened["plans"][0]["fingerprint"] == opened["status"]["fingerprint"]
    again = missions.plan(folder / "out" / served.call("save")["files"][-1])
    assert again.settings == plan.settings
    assert again.targets[["id", "weight"]].equals(plan.targets[["id", "weight"]])
    assert [p.name for p in again._mission.places] == [p.name for p in plan._mission.places]
    assert again.summary["total_s"] == pytest.approx(plan.summary["total_s"], rel=0.05)


def test_dropped_files_are_told_apart(serve, land):
    land.file("zones.shp", [shapely.box(0, 0, 50, 50)], use=["school"])
    land.raster(half_m=100)
    files = {path.name: path.read_bytes() for path in land.folder.glob("*.*")}
    served = serve()
    answer = served.upload(files | {"notes.txt": b"Bring the spare props."})
    assert [(f["name"], f["holds"]) for f in answer["found"]] == [
        ("dem.tif", "heights"),
        ("zones.shp", "polygons"),
    ]
    assert "notes.txt" in answer["problems"][0]
    layer = served.call("layer", role="no_fly", source=answer["found"][1]["source"])
    assert layer["features"][0]["properties"] == {"use": "school"}
    assert "side file" in served.upload({"zones.dbf": files["zones.dbf"]}, expect=400)["error"]


def test_a_number_means_the_same_once_its_layer_is_edited(serve):
    table = b"id;lat;lon;height\n9007199254740993;47,001;11,001;1,500\n"
    served = serve()
    (found,) = served.upload({"masts.csv": table})["found"]
    (mast,) = served.call("layer", role="obstacles", source=found["source"])["features"]
    assert (mast["properties"]["id"], float(mast["properties"]["height"])) == (
        "9007199254740993",
        1.5,
    )
