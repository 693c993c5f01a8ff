from pathlib import Path

import pytest

from missions import InputError
from missions.read.mission_file import read_mission_file
from missions.settings.drone import Camera
from missions.settings.model import Settings
from missions.settings.presets import PRESETS
from missions.settings.request import Request


def test_the_default_camera_has_the_stated_field_of_view():
    assert Settings().camera.fov_deg == pytest.approx((70.3, 55.7), abs=0.05)


def test_a_pixel_size_sets_each_drones_range_through_its_own_camera():
    settings = Settings.of({"gsd": 2, "fleet": [{}, {"camera": "10,8,20,4000,3200"}]})
    assert [drone.range_m for drone in settings.aircraft] == pytest.approx([75.02, 160], abs=0.01)


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_has_its_own_wide_camera_with_square_pixels(name):
    camera = Camera.model_validate(PRESETS[name]["camera"])
    assert Settings.of({"preset": name}).aircraft[0].camera == camera
    assert 60 < camera.fov_deg[0] < 75
    pitch_mm = camera.sensor_width_mm / camera.pixels_across
    assert camera.sensor_height_mm / camera.pixels_up == pytest.approx(pitch_mm, rel=0.01)


def test_a_value_comes_from_the_entry_then_its_preset_then_the_mission():
    entry = {"preset": "mavic-2-pro", "climb-rate": 2, "count": 2}
    first, second = Settings.of({"speed": 9, "endurance": 50, "fleet": [entry]}).aircraft
    assert (first.climb_rate, first.endurance_s, first.speed) == (2, 31 * 60, 9)
    assert Settings.of({"endurance": "20", "fleet": [entry]}).aircraft[0].endurance_s == 20 * 60
    assert second.number == 2


def test_settings_survive_a_plan_file():
    settings = Settings.of({"gsd": 3, "preset": "air-3", "wind": "5,270", "export": "litchi, gpkg"})
    assert Settings.of(settings.model_dump(mode="json")).model_dump() == settings.model_dump()


@pytest.mark.parametrize(
    "name", [n for n, f in Settings.model_fields.items() if f.annotation is float]
)
@pytest.mark.parametrize("value", ["nan", "inf", -1, True])
def test_no_number_may_be_nan_infinite_negative_or_a_switch(name, value):
    with pytest.raises(InputError, match="--" + name.replace("_", "-")):
        Settings.of({name: value})


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"max-hieght": 90}, "did you mean 'max-height'"),
        ({"fleet": [{"sped": 9}]}, "entry 1: .* did you mean 'speed'"),
        ({"coverage": 0.8}, "a share such as 80%"),
        ({"range": 100, "gsd": 2}, "give only one"),
        ({"drones": 3, "fleet": [{}]}, "the fleet has 1"),
        ({"gsd": 0.5}, "does not reach the ground"),
        ({"fleet": [{"grounded": True}]}, "no drone is left"),
        ({"preset": "kite"}, "choose from air-3"),
        ({"wind": "nan,0"}, "finite"),
        ({"wind": (10, 0), "fleet": [{}, {"speed": 8, "name": "slow"}]}, "more than slow can beat"),
    ],
)
def test_a_mistake_is_named(values, message):
    with pytest.raises(InputError, match=message):
        Settings.of(values)


def test_a_mission_file_of_the_first_release_opens_whole():
    folder = Path(__file__).parents[1] / "fixtures"
    values = read_mission_file(folder / "mission_1.toml")
    assert (Path(values.pop("out")), values.pop("picture")) == (folder / "result", True)
    request = Request.of(values)
    assert request.model_fields_set >= values.keys()
    assert [Path(path) for path in request.terrain] == [folder / "north.tif", folder / "south.tif"]
    assert (len(request.launch), request.range, request.wind) == (2, 240, (5, 270))
    assert [drone.batteries for drone in request.aircraft] == [3, 3, None]


def test_a_keyword_of_none_leaves_a_presets_figure():
    values = {"preset": "mavic-2-pro", "endurance": None, "climb-rate": None}
    for given in (values, {"fleet": [values]}):
        (drone,) = Settings.of(given).aircraft
        assert (drone.endurance_s, drone.climb_rate) == (31 * 60, 4)
