import re
from dataclasses import replace

import lxml.html
import numpy as np
import pytest
import shapely

from missions import plan_file
from missions.mission import Reason, Target
from missions.settings.model import Settings
from missions.wording import Remark
from missions.write.map import captions, page, profile
from missions.write.map.radio_cover import find_covers
from tests.missions.write.map import made_up
from tests.missions.write.map.reading import scene_in, text_in


def test_the_same_plan_gives_the_same_page(mission, html):
    assert page.render(mission) == html


def test_the_page_links_to_nothing_and_credits_leaflet(html):
    links = lxml.html.fromstring(html).xpath("//@src | //@href")
    assert links == ["data:,"]
    assert "sourceMappingURL" not in html
    assert re.search(r"Leaflet 1\.9\.\d.*\n.*Agafonkin", html)


def test_no_folder_of_the_machine_is_named(mission):
    path = mission.terrain.paths[0]
    html = page.render(replace(mission, warnings=(f"{path}: 3 cells are void at 5 m/s",)))
    assert path.parent.name not in html
    assert text_in(html, "warnings") == "Warnings hills.tif: 3 cells are void at 5 m/s"


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("/home/Jo Smith/my data/a.csv: bad", "a.csv: bad"),
        (r"in C:\Users\jo\dem.tif and \\server\share\b.shp", "in dem.tif and b.shp"),
        ("'/a/b.tif' differs from (/c/d.tif) by 5 m/s", "'b.tif' differs from (d.tif) by 5 m/s"),
        ("sorties 1/2 and 2/1, north / south", "sorties 1/2 and 2/1, north / south"),
        ("see https://example.org/a/b", "see https://example.org/a/b"),
    ],
)
def test_only_folders_are_taken_out_of_a_warning(text, shown):
    assert captions.without_folders(text) == shown


def test_the_summary_says_what_a_crew_must_know(html):
    summary = text_in(html, "summary")
    assert "6 of 9 targets seen" in summary
    assert "37% less flying than overflying each target" in summary
    assert "1 target: no position in the input lost" in summary
    assert "1 waypoint: inside a no-fly zone Pit" in summary
    assert (
        "150 m A straight failsafe return could fly above the ceiling, or cross a zone" in summary
    )
    assert "82 m" in text_in(html, "sorties"), "a failsafe height of 81.2 m is rounded up"


def test_a_plan_slower_than_overflying_says_so():
    assert str(captions.Saving(120, 100)).startswith("20% more")


def test_an_area_with_a_gap_is_never_called_wholly_covered(hills):
    mission = replace(made_up.grid(hills, 2, 100), summary={"area_share": 0.9999})
    assert captions.write_captions(mission).headline == "99.9% of the area covered"


def test_a_layer_that_lies_mostly_off_the_terrain_does_not_swamp_the_summary(mission):
    strays = [Target(f"s{n}", (n, 0.0), reason=Reason.OFF_TERRAIN) for n in range(50)]
    swamped = replace(mission, targets=(*mission.targets, *strays))
    assert captions.write_captions(swamped).headline == "6 of 8 targets on the terrain seen"
    assert captions.list_left_out(swamped)[-1].reason == Reason.OFF_TERRAIN


def test_remarks_stay_remarks_in_the_plan_file(mission, tmp_path):
    reading = {"crs": None, "band": None, "height_unit": None, "fill_gaps": False}
    saved = replace(mission, terrain=replace(mission.terrain, reading=reading))
    saved = replace(saved, warnings=("a hazard", Remark("two ids repeat")))
    (tmp_path / plan_file.FILE_NAME).write_text(plan_file.dumps(saved, tmp_path), encoding="utf-8")
    said = captions.write_captions(plan_file.load(tmp_path))
    assert (said.warnings, said.remarks) == (["A hazard"], ["Two ids repeat"])


def test_a_ridge_hides_the_low_air_behind_it(tmp_path):
    def ridge(x, y):
        return 500 + 22 * (np.abs(x - 205) < 20) + 0 * y

    terrain = made_up.write_terrain(tmp_path / "ridge.tif", heights=ridge)
    mission = replace(made_up.assembled(terrain, []), settings=Settings(max_distance=1400))
    cover = find_covers(mission, *terrain.open())["Base"]
    east_west = shapely.LineString([(-2000, 0), (2000, 0)])
    for height_m, area in cover.in_sight.items():
        # The sight line rises 20 m from the antenna to the ridge's near edge, 195 m away.
        west_m, _, east_m, _ = (terrain.frame.project(area) & east_west).bounds
        assert (west_m, east_m) == pytest.approx((-1400, (height_m - 2) * 195 / 20), abs=20)
    assert list(cover.in_sight) == [30, 75, 120]


def test_a_stray_target_does_not_stretch_the_view(html):
    assert np.abs(scene_in(html)["extent"]).max() < 900


def test_photos_from_one_place_are_one_stop(html):
    first = scene_in(html)["sorties"][0]
    assert [photo["stop"] for photo in first["photos"]] == [1, 1, 2]
    depth_m = made_up.hills(400, 300) + 100 - made_up.hills(560, 380) - 1
    assert first["photos"][0]["sights"] == [[0, round(np.linalg.norm([160, 80, depth_m]), 1)]]


def test_the_profile_holds_the_ground_and_the_limits(html):
    sortie = scene_in(html)["sorties"][2]
    profile = {name: np.array(values, float) for name, values in sortie["profile"].items()}
    length_m = np.hypot(600, 200)
    outward = 1 - np.abs(profile["along_m"] / length_m - 1)
    assert profile["along_m"][-1] == pytest.approx(2 * length_m, abs=0.1)
    assert profile["ground_m"] == pytest.approx(
        made_up.hills(-600 * outward, 200 * outward), abs=0.2
    )
    assert profile["ceiling_m"] == pytest.approx(profile["ground_m"] + 120, abs=0.11)
    assert (profile["floor_m"] - profile["ground_m"]).min() >= 30


def test_a_surface_model_sets_the_floor_but_not_the_ceiling(mission, tmp_path):
    trees = made_up.write_terrain(
        tmp_path / "trees.tif", heights=lambda x, y: made_up.hills(x, y) + 25
    )
    wooded = replace(mission, terrain=replace(mission.terrain, surface_paths=trees.paths))
    profile = scene_in(page.render(wooded))["sorties"][0]["profile"]
    ground_m = np.array(profile["ground_m"])
    assert profile["surface_m"] == pytest.approx(ground_m + 25, abs=0.11)
    assert profile["ceiling_m"] == pytest.approx(ground_m + 120, abs=0.11)
    assert (profile["floor_m"] - ground_m).min() >= 55


def test_unknown_ground_is_a_break_in_the_profile(tmp_path):
    def holed(x, y):
        return np.where(np.hypot(x + 300, y - 100) < 50, np.nan, made_up.hills(x, y))

    mission = made_up.small(made_up.write_terrain(tmp_path / "holed.tif", heights=holed))
    ground_m = scene_in(page.render(mission))["sorties"][2]["profile"]["ground_m"]
    assert None in ground_m
    assert min(height for height in ground_m if height is not None) > 440


def test_a_window_for_each_sortie_gives_the_same_heights(mission, html, monkeypatch):
    monkeypatch.setattr(profile, "_MOST_SHARED_CELLS", 0)
    apart, together = (scene_in(each)["sorties"] for each in (page.render(mission), html))
    for one, other in zip(apart, together, strict=True):
        assert one["profile"]["floor_m"] == pytest.approx(other["profile"]["floor_m"], abs=0.11)


def test_long_whole_numbers_keep_their_digits(hills):
    target = Target("a", hills.origin, {"osm": 2**63 - 1, "2": None}, reason=Reason.HIDDEN)
    scene = scene_in(page.render(made_up.assembled(hills, [], [target])))
    assert (scene["columns"], scene["targets"][0]["values"]) == (["osm", "2"], [str(2**63 - 1), ""])


def test_a_plan_read_from_its_file_is_drawn(mission, tmp_path):
    reading = {"crs": None, "band": None, "height_unit": None, "fill_gaps": False}
    saved = replace(mission, terrain=replace(mission.terrain, reading=reading), settings=Settings())
    (tmp_path / plan_file.FILE_NAME).write_text(plan_file.dumps(saved, tmp_path), encoding="utf-8")
    titles = [each["title"] for each in scene_in(page.render(plan_file.load(tmp_path)))["sorties"]]
    assert titles == ["Drone 1, sortie 1", "Drone 1, sortie 2", "Drone 2, sortie 1"]
