"""The page in Chromium, with no network. Any console error or request fails the test."""

import re
from dataclasses import replace

import numpy as np
import pytest
import shapely
from playwright.sync_api import expect

from missions.mission import Place, Reason, Target
from missions.settings.model import Settings
from missions.wording import Remark
from missions.write.folder import export
from missions.write.map import page as map_page
from missions.write.map.style import ALARM, INK, SYMBOLS, drone_colour
from terrain import Frame
from tests.missions.write.map import made_up

TABLET = {"viewport": {"width": 820, "height": 1180}, "has_touch": True, "is_mobile": True}
PHONE = {**TABLET, "viewport": {"width": 390, "height": 760}}
HOSTILE = "</script><!--<img src=x onerror=alert(1)>`${alert(2)}`{{ 7*7 }}{% raw %}\"'&amp;é"


def test_a_click_on_a_stop_shows_its_sight_lines_and_footprints(read, html):
    reader = read(html)
    on_sight_line, in_footprint = (365, 375), (560, 320)
    assert not reader.is_overlaid(in_footprint)
    reader.click((400, 300))
    expect(reader["#card-title"]).to_have_text("Stop 1 of 2")
    expect(reader["#card .chips button"]).to_have_text(["barn", "mast"])
    assert reader.is_overlaid(in_footprint)
    assert not reader.is_overlaid((300, 200))
    assert reader.sees("#4a545e", on_sight_line)
    reader["#card"].get_by_text("Next").click()
    expect(reader["#card-title"]).to_have_text("Stop 2 of 2")
    reader.page.keyboard.press("Escape")
    expect(reader["#card"]).to_be_hidden()


def test_a_target_names_its_photo_or_why_there_is_none(read, html):
    reader = read(html)
    assert reader.sees(ALARM, (-400, -392))
    reader.click((-400, -400))
    expect(reader["#card"]).to_contain_text("No photo shows it: inside a no-fly zone")
    expect(reader["#card dl"].last).to_have_text("depth12")
    reader.click((200, -640))
    expect(reader["#card"]).to_contain_text("Shown by photo 1FlightDrone 1, sortie 2")
    expect(reader["#sortie"]).to_have_value("Drone 1, sortie 2")
    reader["#unseen"].get_by_text("no position").click()
    reader["#unseen"].get_by_text("lost").click()
    expect(reader["#card"]).to_contain_text("No photo shows it: no position in the input")
    reader["#find"].fill("WEI")
    reader["#find"].press("Enter")
    expect(reader["#card-title"]).to_have_text("weir")


def test_a_zone_is_named_but_its_hole_is_not_part_of_it(read, html):
    reader = read(html)
    reader.click((-320, -310))
    expect(reader["#card-title"]).to_have_text("Quarry")
    reader.click((-550, -500))
    expect(reader["#card"]).to_be_hidden()


def test_drones_and_sorties_switch_off(read, html):
    reader = read(html)
    assert reader.sees(drone_colour(2), (-300, 100))
    reader["#timeline"].get_by_label("Drone 2").uncheck()
    assert not reader.sees(drone_colour(2), (-300, 100))
    reader.click((-600, 200))
    expect(reader["#card"]).to_be_hidden()
    reader.page.get_by_label("Show sortie 1/2").uncheck()
    assert not reader.sees(drone_colour(1), (50, -250))
    assert reader.sees(drone_colour(1), (200, 150))


def test_the_profile_and_the_map_follow_each_others_pointer(read, html):
    reader = read(html)
    reader["#profile .stop"].first.hover()
    expect(reader["#readout"]).to_contain_text("100 m above the ground")
    assert reader.sees(INK, (400, 300))
    reader["#profile .lost"].hover()
    expect(reader["#readout"]).to_contain_text("link lost")
    assert not reader.is_overlaid((400, 300))

    reader.page.mouse.move(*reader.pixel((200, 150)))
    start, stop = (reader[f"#profile {name}"].first.bounding_box() for name in (".ground", ".stop"))
    halfway = (start["x"] + stop["x"] + stop["width"] / 2) / 2
    mark = reader["#profile .hovered circle"].bounding_box()
    assert mark["x"] + mark["width"] / 2 == pytest.approx(halfway, abs=3)


def test_the_slider_plays_the_fleet(read, html):
    reader = read(html)
    reader["#time"].fill("80")  # Drone 2 left at 0:30, climbed for 25 s and has flown 300 m.
    expect(reader["#clock"]).to_have_text("1:20 / 9:09")
    expect(reader["#progress"]).to_have_text("2 seen")
    heading = np.array([-600, 200]) / np.hypot(600, 200)
    assert reader.is_overlaid(300 * heading + (0, 15))
    assert not reader.is_overlaid(450 * heading)
    reader["#speed"].select_option("1000")
    reader["#play"].click()
    expect(reader["#clock"]).to_have_text("9:09 / 9:09")
    expect(reader["#progress"]).to_have_text("5 seen")
    reader["#rewind"].click()
    assert not reader.is_overlaid(300 * heading)


def test_a_tablet_works_by_touch(read, html):
    reader = read(html, **TABLET)
    x, y = reader.pixel((700, -100))
    reader.page.touchscreen.tap(x + 12, y - 10)
    expect(reader["#card-title"]).to_have_text("Stop 2 of 2")
    reader["#profile .stop"].first.tap()
    expect(reader["#card-title"]).to_have_text("Stop 1 of 2")
    expect(reader["#readout"]).to_contain_text("above the ground")
    assert reader["#play"].bounding_box()["height"] >= 44
    assert reader.page.evaluate("document.documentElement.scrollWidth") == 820


def test_online_maps_are_asked_for_only_when_chosen(read, html):
    reader = read(html)
    assert reader.requests == []
    with reader.page.expect_response(re.compile("World_Imagery")):
        reader["#base-map"].select_option("satellite")
    reader["#base-map"].select_option("relief")
    expect(reader[".leaflet-tile"]).to_have_count(0)
    reader.page.close()
    reader.requests.clear()


def test_users_text_stays_text(read, mission):
    target = Target(
        HOSTILE, made_up.lonlat(made_up.ALPS, (0, 300)), {HOSTILE: HOSTILE}, reason=HOSTILE
    )
    hostile = replace(
        mission,
        settings=Settings(title=HOSTILE, fleet=[{"name": HOSTILE, "count": 2}]),
        targets=(*mission.targets, target),
        places=tuple(replace(place, name=HOSTILE) for place in mission.places),
        warnings=(HOSTILE,),
    )
    reader = read(map_page.render(hostile))
    reader.click((0, 300))
    for selector in (
        "#card-title",
        "#card dt",
        "#card dd",
        "#title",
        "#warnings li",
        "#timeline label",
    ):
        expect(reader[selector].last).to_have_text(HOSTILE)
    expect(reader["img"]).to_have_count(1)


def test_photos_on_the_move_can_be_clicked(read, hills):
    reader = read(map_page.render(made_up.grid(hills, lanes=8, length_m=500)))
    reader.click((-150, -200))
    expect(reader["#card-title"]).to_have_text("Photo 5 of 168")
    expect(reader["#card"]).to_contain_text("on the move")
    assert reader.is_overlaid((-130, -170))


def test_a_photo_in_passing_has_its_place_and_direction(read, hills):
    reader = read(map_page.render(made_up.moving(hills)))
    expect(reader["#readout"]).to_contain_text("4 waypoints · 1 hover · 13 photos, 12 in passing")
    reader.page.get_by_label("Sight lines").uncheck()
    assert [reader.sees(INK, (300, y)) for y in (9, -9)] == [True, False]
    assert [reader.sees(INK, (400, y)) for y in (9, -9)] == [False, True]
    reader.click((300, 0))
    expect(reader["#card-title"]).to_have_text("Photo 3 of 13")
    expect(reader["#card"]).to_contain_text("on the move, at 12 m/s")
    assert [reader.is_overlaid((330, y)) for y in (120, -120)] == [True, False]
    reader["#profile .passing"].nth(4).click()
    expect(reader["#card-title"]).to_have_text("Photo 5 of 13")


def test_the_camera_turns_in_playback(read, hills):
    mission = made_up.moving(hills)
    reader = read(map_page.render(mission))
    for after_s, looks in [(0.1, (0, 1)), (4, (0, -1))]:
        reader["#time"].fill(f"{mission.photos[0].time_s + after_s:.1f}")
        times_s, xy = mission.sorties[0].times_s, hills.frame.to_local(mission.sorties[0].lonlat)
        drone = np.array([np.interp(mission.photos[0].time_s + after_s, times_s, xy[:, 0]), 0])
        beside = [drone + (8, 0) + 30 * way * np.array(looks) for way in (1, -1)]
        assert [reader.is_overlaid(at, least=0.5) for at in beside] == [True, False]


def test_a_plan_across_the_antimeridian_is_in_one_piece(read, tmp_path):
    frame = Frame(179.999, 71.2)
    terrain = made_up.write_terrain(tmp_path / "wrangel.tif", frame)
    reader = read(map_page.render(made_up.small(terrain)), frame)
    assert reader.sees(drone_colour(2), (-300, 100))
    reader.click((850, -200))
    expect(reader["#card"]).to_contain_text(re.compile(r"weir.*, -179\.97", re.DOTALL))


def test_a_plan_with_no_sortie_opens(read, hills):
    target = Target("far", made_up.lonlat(made_up.ALPS, (100, 0)), reason=Reason.BATTERY)
    reader = read(map_page.render(made_up.assembled(hills, [], [target])))
    reader.click((100, 0))
    expect(reader["#card"]).to_contain_text("beyond the battery")


def test_the_page_works_in_a_notebooks_frame(read, mission):
    frame = read(map_page.notebook_html(mission)).page.frame_locator("iframe")
    frame.locator("#profile .stop").first.click()
    expect(frame.locator("#card-title")).to_have_text("Stop 1 of 2")


def test_the_profile_follows_the_sortie_in_the_air(read, html):
    reader = read(html)
    for time_s, title in [(80, "Drone 1, sortie 1"), (450, "Drone 1, sortie 2")]:
        reader["#time"].fill(str(time_s))
        expect(reader["#sortie"]).to_have_value(title)
        expect(reader["#profile .now"]).to_have_count(1)


def test_a_phone_opens_on_the_warnings_and_no_card_covers_its_target(read, mission):
    warnings = (Remark("two ids repeat"), *(f"hazard {number}" for number in range(5)))
    reader = read(map_page.render(replace(mission, warnings=warnings)), **PHONE)
    for selector in ("#summary h1", "#warnings li:last-child", ".figures"):
        expect(reader[selector]).to_be_in_viewport(ratio=1)
    expect(reader["#warnings li"]).to_have_count(5)
    expect(reader["#remarks li"]).to_be_hidden()
    reader["#map"].scroll_into_view_if_needed()
    reader.page.touchscreen.tap(*reader.pixel((200, -640)))
    expect(reader["#card-title"]).to_have_text("ford")
    expect(reader["#card-title"]).to_be_in_viewport()
    assert reader.element_at((200, -640)) == "map"
    assert reader.page.evaluate("document.documentElement.scrollWidth") == 390


def test_the_briefing_fits_a_phone(read, hills, tmp_path):
    mission = replace(made_up.driven(hills), settings=Settings(title="Long" * 40))
    export(mission, tmp_path, ["qgc-ardupilot", "dji-fly"])
    reader = read((tmp_path / "briefing.html").read_text("utf-8"), **PHONE)
    expect(reader[".crew .sortie"]).to_have_count(2)
    assert reader.page.evaluate("document.documentElement.scrollWidth") == 390


def test_the_legend_hides_no_launch_site(read, mission):
    corner = Place("launch", "Far", shapely.Point(made_up.lonlat(made_up.ALPS, (3000, -700))))
    reader = read(map_page.render(replace(mission, places=(*mission.places, corner))))
    expect(reader["#layers"]).to_be_visible()
    assert reader.element_at((3000, -700)) == "map"


def test_a_drive_is_shown_and_played(read, hills):
    mission = made_up.driven(hills)
    reader = read(map_page.render(mission))
    assert reader.sees(drone_colour(1), (-300, -500))
    reader.click((0, -300))
    expect(reader["#card-title"]).to_have_text("Drive to Col")
    expect(reader["#card"]).to_contain_text("FromBaseDistance1.2 km, 40 m of it on foot")
    reader.page.keyboard.press("Escape")
    reader["#time"].fill(f"{mission.sorties[0].times_s[-1] + 120:.1f}")
    assert [reader.is_overlaid((x, -500)) for x in (-100, -200)] == [True, False]


def test_a_launch_site_shows_the_air_that_it_sees(read, html):
    reader = read(html)
    before = reader.colour_at((60, -20))
    reader.click((0, 0))
    expect(reader["#card"]).to_contain_text("In sight from 75 m AGL up")
    red, green, blue = reader.colour_at((60, -20)) - before
    assert green < red < blue - 10


def test_many_photos_do_not_bury_a_building(read, hills):
    mission = made_up.inspected(hills)
    photos = [replace(mission.photos[0], id=f"P{number}") for number in range(7)]
    reader = read(map_page.render(replace(mission, photos=tuple(photos))))
    expect(reader["#summary h1"]).to_have_text("2 of 2 targets seen, 39.2% of the walls covered")
    expect(reader["#layers input[name=sight]"]).not_to_be_checked()
    reader.click((125, 120))
    expect(reader["#card"]).to_contain_text("Shown by 7 photos")
    assert [reader.is_overlaid(xy) for xy in [(100, 40), (130, 110)]] == [True, False]


def test_a_structure_shows_its_sides_and_its_pixel_size(read, hills):
    reader = read(map_page.render(made_up.inspected(hills)))
    for symbol, xy in [("seen", (80, 70)), ("partly_seen", (140, 100)), ("unseen", (60, 100))]:
        assert reader.sees(SYMBOLS[f"wall_{symbol}"].colour, xy)
    beside_m = 9 * 100 / (reader.pixel((400, 100))[0] - reader.pixel((300, 100))[0])
    sides = [
        reader.sees(SYMBOLS["wall_seen"].colour, (300 + x, 100)) for x in (-beside_m, beside_m)
    ]
    assert sides == [True, False]
    reader.click((125, 120))
    expect(reader["#card-title"]).to_have_text("hall")
    expect(reader["#card"]).to_contain_text("Height25 mPixel size3.46 cmAsked for4 cm or finer")
    expect(reader["#card .walls"]).to_contain_text("E wall, 60 m50% seen (hidden)")
