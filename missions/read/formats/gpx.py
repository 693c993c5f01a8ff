"""Read GPX. Its waypoints, routes and tracks are three layers."""

from __future__ import annotations

from typing import Any

import shapely

from missions.read.formats.markup import Element, child_text
from missions.read.layer import WGS84, Feature, Layer, choose_layer
from missions.read.numbers import parse_number

_TAGS = {"waypoints": "wpt", "routes": "rte", "tracks": "trk"}
_FIELDS = ("name", "desc", "cmt", "sym", "type", "time", "ele")


def read_gpx(root: Element, name: str, layer: str | None, as_points: bool) -> Layer:
    """Read the `layer` of a GPX that is named, or else its waypoints, routes and tracks together.

    With `as_points`, take its waypoints, or else the points of its routes or tracks.
    """
    kinds = [kind for kind, tag in _TAGS.items() if root.find(tag) is not None]
    warnings = []
    if layer is not None:
        kinds = [choose_layer(kinds, layer, name)]
    elif as_points:
        warnings = [
            f"{name}: only its {kinds[0]} are used; for its {kind}, give {name}:{kind}"
            for kind in kinds[1:]
        ]
        kinds = kinds[:1]
    elements = [element for kind in kinds for element in root.iterfind(_TAGS[kind])]
    if as_points:
        elements = [point for whole in elements for point in whole.iter("wpt", "rtept", "trkpt")]
    features = [_read_feature(element) for element in elements]
    return Layer(name, features, WGS84, all_text=True, warnings=tuple(warnings))


def _read_feature(element: Element) -> Feature:
    where = f"line {element.sourceline}"
    attributes: dict[str, Any] = {
        field: text for field in _FIELDS if (text := child_text(element, field)) is not None
    }
    for extension in element.iterfind("extensions//*"):
        if len(extension) == 0:
            attributes.setdefault(extension.tag, child_text(extension, "."))
    try:
        return Feature(where, _read_geometry(element), attributes)
    except ValueError as error:
        return Feature(where, None, attributes, f"a position cannot be read, as {error}")


def _read_geometry(element: Element) -> shapely.Geometry:
    if element.tag not in ("rte", "trk"):
        return shapely.Point(_read_position(element))
    segments = element.findall("trkseg") or [element]
    runs = [[_read_position(point) for point in run.iter("rtept", "trkpt")] for run in segments]
    return shapely.GeometryCollection(
        [shapely.LineString(run) if len(run) > 1 else shapely.Point(run[0]) for run in runs if run]
    )


def _read_position(point: Element) -> tuple[float, float]:
    return parse_number(point.get("lon")), parse_number(point.get("lat"))
