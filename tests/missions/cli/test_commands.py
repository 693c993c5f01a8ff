import json
import os
import subprocess
import sys

import numpy as np
import pytest
import rasterio

import missions
from missions.cli import main


@pytest.fixture
def inputs(land, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    land.raster()
    land.file("targets.shp", [(900, 0), (-900, 300), (9000, 0)], id=["a", "[b]", "c"])
    launch = "{},{}".format(*land.launch())
    return ["--terrain", "dem.tif", "--targets", "targets.shp", "--launch", launch, "--out", "out"]


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_plan_check_export_replan(inputs, tmp_path, capsys):
    assert main(["plan", *inputs, "--drones", "2", "--export", "litchi"]) == 0
    report = capsys.readouterr().out
    for expected in (
        "Lowest",
        "Seen: 2 of 3 targets",
        "1 off the terrain: c",
        "to overfly",
        "2 files in",
    ):
        assert expected in report
    assert main(["check", "out"]) == 0
    assert main(["export", "out/mission.geojson", "--to", "qgc-px4,gpkg"]) == 0
    assert len(list(tmp_path.glob("out/flights/*/*"))) == 4
    assert main(["replan", "out", "--flown", "1/1", "--lost", "1", "--out", "rest"]) == 0
    assert len(list(tmp_path.glob("rest/flights/litchi/*"))) == 1
    assert main(["replan", "out", "--out", "out"]) == 2


def test_an_edited_plan_fails_its_check_and_gets_no_flight_file(inputs, tmp_path, capsys):
    main(["plan", *inputs])
    file = tmp_path / "out" / "mission.geojson"
    plan = json.loads(file.read_text())
    plan["sightroute"]["settings"]["max_height"] = 60
    file.write_text(json.dumps(plan))
    assert main(["check", str(file)]) == 1
    assert "above the ceiling: sortie 1/1" in capsys.readouterr().out
    assert main(["export", str(file), "--to", "litchi"]) == 1
    assert not (tmp_path / "out" / "flights").exists()


def test_export_warns_of_halts_that_the_plan_has_no_battery_for(inputs, land, tmp_path, capsys):
    land.raster(lambda x, y: 100 + 60 * np.sin(x / 60))
    flags = [*inputs, "--max-height", "60", "--margin", "0", "--reserve", "0"]
    assert main(["plan", *flags]) == 0
    flags += ["--endurance", str((missions.load("out").summary["total_s"] + 20) / 60)]
    for asked, warned in (([], True), (["--export", "dji-pilot"], False)):
        assert main(["plan", *flags, *asked]) == 0
        assert main(["export", "out", "--to", "dji-pilot"]) == 0
        assert ("battery's reserve in 1/1" in capsys.readouterr().err) == warned


def test_terrain_that_has_moved_or_changed(inputs, land, tmp_path, capsys):
    main(["plan", *inputs])
    (tmp_path / "dem.tif").rename("moved.tif")
    assert main(["check", "out"]) == 2
    assert "say where it has moved with --terrain" in capsys.readouterr().err
    assert main(["check", "out", "--terrain", "moved.tif"]) == 0
    assert "differ" not in capsys.readouterr().err
    assert main(["export", "out", "--to", "waypoints"]) == 0
    assert "was not checked" in capsys.readouterr().err
    land.raster(lambda x, y: 100 - 0.2 * (y > 200))
    main(["check", "out"])
    assert "heights differ" in capsys.readouterr().err
    with pytest.warns(UserWarning, match="heights differ"):
        missions.load("out").check()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--area", "nowhere.shp"], "nowhere.shp"),
        (["--area", "a\x1b[2J.shp"], "a [2J.shp"),
        (["--targets", "more.shp"], "--targets takes one file"),
        (["--launch", "10,10"], "--launch"),
        (["--max-height", "20"], "is not above the floor"),
        (["--wind", "12,90"], "can beat"),
        (["--speed", "nan"], "--speed: should be a finite number"),
        (["--range", "-1"], "--range: should be greater than 0"),
        (["--export", "pdf"], "--export"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_earlier_output_whole(
    inputs, tmp_path, capsys, flags, message
):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "mission.geojson").write_text("earlier")
    before = files(tmp_path / "out")
    assert main(["plan", *inputs, *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert files(tmp_path / "out") == before


@pytest.mark.parametrize(("crs", "flag"), [(None, "--terrain-crs"), ("EPSG:2965", "--height-unit")])
def test_an_ambiguous_raster_names_the_flag_that_settles_it(inputs, capsys, crs, flag):
    with rasterio.open("dem.tif") as source:
        layout, heights = source.profile, source.read()
    with rasterio.open("dem.tif", "w", **{**layout, "crs": crs}) as raster:
        raster.write(heights)
    assert main(["plan", *inputs]) == 2
    assert flag in capsys.readouterr().err


def test_flags_take_the_place_of_a_mission_file(inputs, land, tmp_path):
    (tmp_path / "é m.toml").write_text(
        f'terrain = "dem.tif"\ntargets = "targets.shp"\nlaunch = {list(land.launch())}\n'
        'out = "from toml"\nrange = 250\nspeed = 9\n'
    )
    assert main(["plan", "é m.toml", "--gsd", "5"]) == 0
    settings = json.loads((tmp_path / "from toml/mission.geojson").read_text())["sightroute"][
        "settings"
    ]
    assert (settings["speed"], round(settings["range"])) == (9, 188)


def test_ctrl_c_during_the_search_gives_the_best_plan_so_far(land):
    def impatient(step, share):
        if step.startswith("Choosing") and share > 0.2:
            raise KeyboardInterrupt

    plan = land.plan([(900, 0), (-900, 300), (0, 1500)], progress=impatient, effort=1)
    assert plan.targets.seen.all()
    assert any("interrupted" in warning for warning in plan.warnings)


def test_help_imports_no_heavy_library():
    code = (
        "import sys; from missions.cli import main; main(['plan', '--help']); print(*sys.modules)"
    )
    shown = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert "Flight limits" in shown
    assert not {"numpy", "numba", "shapely", "geopandas"} & set(shown.splitlines()[-1].split())


@pytest.mark.skipif(
    not hasattr(os, "sched_setaffinity"), reason="cannot confine a process to a core"
)
def test_the_demo_is_byte_identical_on_one_core_and_on_all(tmp_path):
    assert main(["demo", "--out", str(tmp_path / "all")]) == 0
    code = (
        "import os, sys; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); "
        "from missions.cli import main; sys.exit(main())"
    )
    subprocess.run([sys.executable, "-c", code, "demo", "--out", tmp_path / "one"], check=True)
    plans = [(tmp_path / name / "mission.geojson").read_bytes() for name in ("all", "one")]
    assert plans[0] == plans[1]
    plan = missions.load(tmp_path / "all")
    assert plan.summary["seen"] == 84
    assert plan.settings["keep_link"]
    assert min(times_s[0] for times_s in plan.sorties.times_s) == 0
    assert not plan.warnings
