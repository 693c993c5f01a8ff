"""Reading a finished page back."""

import base64
import io
import json
import re
import shutil

import lxml.html
import numpy as np
from PIL import Image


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
