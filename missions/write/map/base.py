"""Make the folium map that the plan is drawn over: the relief, and online maps that start off."""

from __future__ import annotations

import base64
import io
from typing import Any, NamedTuple

import folium
import numpy as np

from missions.write.map.relief import Relief, fade_edges
from missions.write.map.sheet import Sheet

_MAX_ZOOM = 21
# Each key names a variable in the page. Its value is the map's label and xyzservices provider.
ONLINE_MAPS = {
    "satellite": ("Satellite (online)", "Esri.WorldImagery"),
    "topographic": ("Topographic (online)", "Esri.WorldTopoMap"),
    "streets": ("OpenStreetMap (online, if served)", "OpenStreetMap.Mapnik"),
}


class BaseMap(NamedTuple):
    """A `BaseMap` holds the HTML and the script that put a Leaflet map on a page."""

    html: str
    script: str
    """The script defines `map`, and a variable for each of the `choices`."""
    choices: dict[str, str]
    """`choices` maps the name of each base layer's variable to its label."""


def make_base_map(sheet: Sheet, relief: Relief) -> BaseMap:
    leaflet = folium.Map(
        sheet.anchor[::-1],
        tiles=None,
        zoom_control=False,
        zoom_snap=0,
        zoom_delta=0.75,
        wheel_px_per_zoom_level=40,
        maxZoom=_MAX_ZOOM,
    )
    _fix_name(leaflet, "map")
    url, corners = encode_relief(sheet, relief)
    overlay = folium.raster_layers.ImageOverlay(
        url, corners, pixelated=False, pane="tilePane", z_index=0, alt="Shaded relief"
    )
    _fix_name(overlay, "relief").add_to(leaflet)
    choices = {"relief": "Shaded relief"}
    for name, (label, provider) in ({} if sheet.polar else ONLINE_MAPS).items():
        tiles = folium.TileLayer(provider, show=False, max_zoom=_MAX_ZOOM, max_native_zoom=19)
        _fix_name(tiles, name).add_to(leaflet)
        choices[name] = label

    # The figure's header is left behind: it only links to libraries on the network.
    figure = leaflet.get_root()
    figure.render()
    return BaseMap(figure.html.render(), figure.script.render(), choices)


def _fix_name(element: Any, name: str) -> Any:
    """Give an element a fixed name. Folium's are random, and a plan must give the same page."""
    element.get_name = lambda: name
    return element


def encode_relief(sheet: Sheet, relief: Relief) -> tuple[str, list[list[float]]]:
    """Return the arguments of Leaflet's `imageOverlay`: a data URL, and the image's corners."""
    file = io.BytesIO()
    fade_edges(relief.image).save(file, "WEBP", quality=94, method=0)
    corners = sheet.on_leaflet(np.reshape(relief.extent, (2, 2)))[:, ::-1].tolist()
    return f"data:image/webp;base64,{base64.b64encode(file.getvalue()).decode()}", corners
