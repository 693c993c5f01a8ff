"""The 3D view in Chromium, which draws it in software."""

import base64
import zlib
from dataclasses import replace

import numpy as np
import pytest
from PIL import ImageColor
from playwright.sync_api import expect

from missions.write.map import page as map_page
from missions.write.map.style import INK, SYMBOLS, drone_colour
from tests.missions.write.map import made_up
from tests.missions.write.map.reading import scene_in

SMALL = {"viewport": {"width": 900, "height": 620}}
FREE_BOX = """async () => {
    const { x, y, width, height } = (await import("map/panels.js")).freeBox();
    const stage = map.getContainer().getBoundingClientRect();
    return [stage.x + x + width / 2, stage.y + y + height / 2, width, height];
}"""


def wait_for_frames(reader):
    reader.page.wait_for_function("document.getElementById('compass').style.length > 0")
    reader.page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")


def count_pixels(pixels, colour, within=40):
    return int((np.abs(pixels - ImageColor.getrgb(colour)).max(axis=2) < within).sum())


def test_the_heights_unpack_to_the_terrain(html):
    grid = scene_in(html)["heights"]
    nodes = np.frombuffer(zlib.decompress(base64.b64decode(grid["nodes"])), "<u2")
    nodes = nodes.cumsum(dtype=np.uint16).reshape(grid["rows"], grid["columns"])
    y, x = np.indices(nodes.shape) * grid["step_m"] + np.reshape(grid["corner"][::-1], (2, 1, 1))
    known = nodes % 2 == 1
    altitudes_m = grid["low_m"] + nodes // 2 * grid["level_m"]
    assert np.abs(altitudes_m - made_up.hills(x, y))[known].max() < 1.5
    assert known[np.hypot(x, y) < 1000].all()


def test_the_orbit_shows_the_paths_and_turns(read, html):
    reader = read(html, **SMALL)
    reader["#show-3d"].click()
    wait_for_frames(reader)
    x, y, *_ = reader.page.evaluate(FREE_BOX)

    def is_drone_2_on_the_left():
        left, right = np.array_split(reader.shoot(x, y, 300), 2, axis=1)
        return count_pixels(left, drone_colour(2)) > count_pixels(right, drone_colour(2))

    assert is_drone_2_on_the_left()
    reader.page.mouse.move(x - 280, y)
    reader.page.mouse.down()
    reader.page.mouse.move(x + 300, y)
    reader.page.mouse.up()
    wait_for_frames(reader)
    assert not is_drone_2_on_the_left()


def test_the_view_through_a_camera_has_its_target_where_the_optics_put_it(read, mission):
    first, *others = mission.photos
    turned = replace(first, yaw_deg=first.yaw_deg - 20)
    reader = read(map_page.render(replace(mission, photos=(turned, *others))), **SMALL)
    reader.click((560, 380))
    reader["#card"].get_by_text("View through the camera").click()
    wait_for_frames(reader)
    x, y, *size = reader.page.evaluate(FREE_BOX)
    focal_px = (size / np.tan(np.radians(made_up.FOV_DEG) / 2)).min() / 2
    pitch, off = np.radians([first.pitch_deg, 20])
    ahead = np.cos(pitch) ** 2 * np.cos(off) + np.sin(pitch) ** 2
    right = np.cos(pitch) * np.sin(off) / ahead
    up = np.sin(pitch) * np.cos(pitch) * (1 - np.cos(off)) / ahead
    assert count_pixels(reader.shoot(x + right * focal_px, y - up * focal_px, 3), INK) >= 6


def test_a_wall_stands_in_the_colour_of_what_is_seen_of_it(read, hills):
    reader = read(map_page.render(made_up.inspected(hills)), **SMALL)
    reader.click((100, 100))
    reader["#card"].get_by_text("View through the camera").click()
    wait_for_frames(reader)
    pixels = reader.shoot(*reader.page.evaluate(FREE_BOX)[:2], 160)
    assert count_pixels(pixels, SYMBOLS["wall_seen"].colour, within=50) > 500


@pytest.mark.parametrize("lack", ["WebGL", "known ground"])
def test_the_map_works_without_a_3d_view(read, html, lack):
    no_webgl = """<head><script>
        const real = HTMLCanvasElement.prototype.getContext;
        HTMLCanvasElement.prototype.getContext = function (kind) {
            return kind === "2d" ? real.call(this, kind) : null;
        };
    </script>"""
    change = ("<head>", no_webgl) if lack == "WebGL" else ('"heights":{', '"heights":null,"_":{')
    reader = read(html.replace(*change, 1), **SMALL)
    reader["#show-3d"].click()
    expect(reader["#perspective-notice"]).to_contain_text(lack)
    reader["#show-map"].click()
    reader.click((400, 300))
    expect(reader["#card-title"]).to_have_text("Stop 1 of 2")
