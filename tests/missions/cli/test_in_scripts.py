"""The commands as a script meets them: JSON, other runs, foreign files and awkward consoles."""

import io
import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

import missions
from missions.cli import app, main
from missions.write import folder, swap
from tests.missions.matching.made_up import shots_of, write_photos


@pytest.fixture
def plan(land, monkeypatch):
    monkeypatch.chdir(land.folder)
    land.raster(half_m=1000)
    land.file("targets.gpkg", [(600, 0), (-600, 0), (9000, 0)], id=["a", "Łódź", "far"])
    launch = "--launch={},{}".format(*land.launch())
    return ["plan", "--terrain=dem.tif", "--targets=targets.gpkg", "--effort=0.05", launch]


def test_each_command_reports_in_json(plan, tmp_path, capsys):
    def ask(*arguments, status=0):
        assert main([*arguments, "--json"]) == status
        return json.loads(capsys.readouterr().out)

    report, made = ask(*plan, "--out=out"), missions.load("out")
    assert (report["summary"], report["warnings"]) == (made.summary, list(made.warnings))
    assert report["unseen"] == [{"id": "far", "reason": "off the terrain"}]
    assert ask("check", "out")["faults"] == []
    files = ask("export", "out", "--to=litchi")["files"]
    assert len(files) == 2 and all((tmp_path / file).is_file() for file in files)
    write_photos(tmp_path / "card", list(shots_of(made).values())[:1])
    missing = ask("match", "out", "card", "--no-crops")["missing"]
    assert {row["id"] for row in missing} == {"far", *made.photos.targets[1]}
    assert ask("replan", "out", "--photos=card", "--out=rest")["summary"]["photos"] == 1
    sight = ask("sight", *plan[1:3], "--viewpoints=targets.gpkg", "--out=sight.csv")
    assert sight["summary"] == {"targets": 3, "seen": 2, "viewpoints": 3, "sight_lines": 2}

    file = tmp_path / "out" / "mission.geojson"
    edited = json.loads(file.read_text("utf-8"))
    edited["sightroute"]["settings"]["max_height"] = 40
    file.write_text(json.dumps(edited))
    fault = ask("check", "out", status=1)["faults"][0]
    assert (fault["kind"], round(fault["lat"]), round(fault["lon"])) == (
        "above the ceiling",
        47,
        11,
    )


def test_of_two_runs_into_one_folder_the_later_wins_whole(land, tmp_path, monkeypatch):
    slow, quick = (land.plan([(600, 0)], export=name) for name in ("litchi", "qgc-px4"))
    out, begun, hurried = tmp_path / "out", Event(), Event()

    def render(mission, outputs, briefed):
        if mission is slow._mission:
            begun.set()
            hurried.wait(1)
        return folder._render_flight_files(mission, outputs, briefed)

    monkeypatch.setattr(folder, "_render", render)
    with ThreadPoolExecutor() as pool:
        first = pool.submit(slow.save, out)
        assert begun.wait(60)
        written = quick.save(out)
        hurried.set()
        first.result()
    assert {p for p in out.rglob("*") if p.is_file()} == {*written, out / ".sightroute.json"}


def test_a_lock_that_a_dead_run_left_is_no_obstacle(tmp_path):
    (tmp_path / ".sightroute.lock").touch()
    with swap.hold(tmp_path):
        pass
    assert not list(tmp_path.iterdir())


def test_files_are_staged_with_the_folders_ordinary_permissions(tmp_path):
    (tmp_path / "ordinary").mkdir()
    assert swap.make_stage(tmp_path).stat().st_mode == (tmp_path / "ordinary").stat().st_mode


@pytest.mark.parametrize(
    "name", ["mission.geojson", "briefing.html", "mission.gpkg", "flights", "parameters/qgc-px4"]
)
def test_a_foreign_file_is_found_before_planning(plan, tmp_path, monkeypatch, capsys, name):
    (file := tmp_path / "out" / name).parent.mkdir(parents=True)
    file.write_text(mine := '{"type": "FeatureCollection", "features": []}')
    (tmp_path / "mission.toml").write_text('export = ["qgc-px4", "gpkg"]')
    monkeypatch.setattr(missions, "plan", lambda *_, **__: pytest.fail("it began to plan"))
    assert main([*plan, "mission.toml", "--out=out"]) == 2
    assert f"{file.name} was not written by Sightroute" in capsys.readouterr().err
    assert file.read_text() == mine


def test_a_console_that_lacks_a_letter_gets_its_escape(plan, tmp_path, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    assert main([*plan, "--out=Łódź"]) == 0
    assert rb"Written to \u0141" in console.buffer.getvalue()
    assert (tmp_path / "Łódź" / "mission.geojson").exists()


def _interrupt(*_):
    raise KeyboardInterrupt


def _interrupt_an_import(wanted):
    raise ImportError from KeyboardInterrupt()


def _interrupt_a_finaliser(wanted):
    type("Doomed", (), {"__del__": _interrupt})()
    for _ in range(1000):
        time.sleep(0.01)


@pytest.mark.parametrize("start", [_interrupt, _interrupt_an_import, _interrupt_a_finaliser])
def test_ctrl_c_at_start_up_ends_quietly(start, monkeypatch, capsys):
    monkeypatch.setattr(app, "build_app", start)
    assert main(["plan"]) == 130
    assert capsys.readouterr() == ("", "")
