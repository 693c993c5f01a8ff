import subprocess
import sys

import pytest

from missions.errors import InputError
from missions.read.mission_file import read_mission_file
from missions.settings.request import Request

MISSION = """
terrain = "données du site/dem.tif"
Targets = 'données du site\\all.gpkg:sites'
no-fly = ["../zones.kml", "/zones.kml"]
launch = ["44.4, -103.8", "pads.csv", [44.5, -103.9]]
min-clearance\u00a0=\u00a040
out = "plan"

[[fleet]]
launch = "yard"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_paths_start_from_the_file(write, tmp_path, monkeypatch, encoding, newline):
    write("job/données du site/all.gpkg", "")
    write("job/mission.toml", MISSION.replace("\n", newline).encode(encoding))
    monkeypatch.chdir(tmp_path)
    job = tmp_path / "job"
    assert read_mission_file("job/mission.toml") == {
        "terrain": str(job / "données du site/dem.tif"),
        "targets": str(job / "données du site/all.gpkg:sites"),
        "no_fly": [str(job / "../zones.kml"), "/zones.kml"],
        "launch": ["44.4, -103.8", str(job / "pads.csv"), [44.5, -103.9]],
        "min_clearance": 40,
        "out": str(job / "plan"),
        "fleet": [{"launch": "yard"}],
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('terrain = "C:\\Users\\dem.tif"', "line 1.*single quotes"),
        ('terrain = "data\\terrain.tif"', "not a path.*single quotes"),
        ("drones = 2\nterrain = \u201cdem.tif\u201d", "line 2.*straight"),
        ("speed = 12,5", "point for decimals"),
        ("no_fly = 'a'\nno-fly = 'b'", "given twice"),
        ("terrain = 'é.tif'".encode("cp1252"), "save it as UTF-8"),
        pytest.param("a = " + "[" * 5000, "nests too deeply", id="deep"),
        pytest.param("#" * 2**21, "larger than the limit", id="large"),
    ],
)
def test_a_bad_file_gets_its_remedy(write, text, message):
    with pytest.raises(InputError, match=r"m\.toml.*" + message):
        read_mission_file(write("m.toml", text))


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"m\.toml cannot be read"):
        read_mission_file(tmp_path / "m.toml")


def test_a_mistyped_key_names_the_nearest(write):
    with pytest.raises(InputError, match=r"did you mean 'min.clearance'"):
        Request.of(read_mission_file(write("m.toml", "min-clearence = 40")))


def test_it_imports_nothing_heavy():
    code = "import sys, missions.read.mission_file; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
