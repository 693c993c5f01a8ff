"""Reading a finished page back."""

import base64
import io
import json
import re
import shutil

import lxml.html
import numpy as np
from PIL import Image, ImageColor
from playwright.sync_api import expect


def find_browser():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    return next(filter(None, map(shutil.which, names)), None)


def scene_in(html):
    return json.loads(lxml.html.fromstring(html).get_element_by_id("plan").text)


def text_in(html, element_id):
    return " ".join(lxml.html.fromstring(html).get_element_by_id(element_id).text_content().split())


def relief_in(html):
    """The image's pixels, and the corners that Leaflet is given: [[south, west], [north, east]]."""
    data, corners = re.search(r'"data:image/webp;base64,([^"]+)",\s*(\[\[.*?\]\])', html).groups()
    image = Image.open(io.BytesIO(base64.b64decode(data)))
    return np.asarray(image.convert("RGB"), int), json.loads(corners)


class Reader:
    """Someone looking at the page. Places are x and y in the plan's frame."""

    def __init__(self, page, frame):
        self.page, self.frame = page, frame
        self.faults, self.requests = [], []
        page.on("console", lambda line: line.type == "error" and self.faults.append(line.text))
        page.on("pageerror", lambda error: self.faults.append(error))
        page.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))
        page.route(re.compile("^https?:"), self._answer)

    def _answer(self, route):
        self.requests.append(route.request.url)
        route.fulfill(status=204)

    def __getitem__(self, selector):
        return self.page.locator(selector)

    def pixel(self, xy):
        """Where the place is once the map has come to rest, as a selection may set it gliding."""
        self.page.evaluate("new Promise(requestAnimationFrame)")
        expect(self[".leaflet-pan-anim, .leaflet-zoom-anim"]).to_have_count(0)
        lon, lat = self.frame.to_lonlat(xy)[0]
        lon = self.frame.lon + (lon - self.frame.lon + 180) % 360 - 180
        point = self.page.evaluate("at => map.latLngToContainerPoint(at)", [lat, lon])
        corner = self["#map"].bounding_box()
        return corner["x"] + point["x"], corner["y"] + point["y"]

    def click(self, xy):
        self.page.mouse.click(*self.pixel(xy))

    def sees(self, colour, xy):
        """Whether the screen shows that colour within two pixels of the place."""
        self.page.evaluate("new Promise(requestAnimationFrame)")
        pixels = self.shoot(*self.pixel(xy), 5)
        return np.abs(pixels - ImageColor.getrgb(colour)).max(axis=2).min() < 60

    def colour_at(self, xy):
        x, y = self.pixel(xy)
        return self.shoot(x, y, 1)[0, 0]

    def shoot(self, x, y, side):
        """The screen's pixels in a square round a point."""
        clip = {"x": x - side // 2, "y": y - side // 2, "width": side, "height": side}
        shot = self.page.screenshot(clip=clip)
        return np.asarray(Image.open(io.BytesIO(shot)).convert("RGB"), int)

    def element_at(self, xy):
        """The id of the map, or of the panel that covers it at the place."""
        script = "at => document.elementFromPoint(...at).closest('#map, .floating').id"
        return self.page.evaluate(script, self.pixel(xy))

    def is_overlaid(self, xy, least=0):
        """Whether the canvas of selections is more opaque than `least` at the place."""
        script = """async ([x, y]) => {
            await new Promise(requestAnimationFrame);
            const canvas = document.getElementById("live-canvas");
            const { left, top } = canvas.getBoundingClientRect();
            return canvas.getContext("2d").getImageData(x - left, y - top, 1, 1).data[3] / 255;
        }"""
        return self.page.evaluate(script, self.pixel(xy)) > least
