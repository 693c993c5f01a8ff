"""Read KML: every placemark, however deep its folder. A folder is a layer."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from pathlib import PurePosixPath
from typing import Any

import shapely

from missions.read.formats.markup import Element, child_text
from missions.read.layer import WGS84, Feature, Layer, choose_layer
from missions.read.numbers import quoted

_SHAPES = ("Point", "LineString", "LinearRing", "Polygon", "Track", "Model")


def read_kml(documents: dict[str, Element], name: str, folder: str | None = None) -> Layer:
    """Read the placemarks of `documents`, or only those in `folder`.

    `documents` holds each root by its file name, since a KMZ may have several.
    """
    tops = list(documents.items())
    if folder is not None:
        folders = [(file, top) for file, root in tops for top in root.iter("Folder", "Document")]
        titles = [child_text(top, "name") for _, top in folders]
        chosen = choose_layer(list(dict.fromkeys(filter(None, titles))), folder, name)
        tops = [top for top, title in zip(folders, titles, strict=True) if title == chosen]
    placemarks = {placemark: file for file, top in tops for placemark in top.iter("Placemark")}
    features = [
        _read_feature(placemark, f"{file} line" if len(documents) > 1 else "line")
        for placemark, file in placemarks.items()
    ]
    followed = documents if folder is None else ()
    unread = [message for _, top in tops for message in _warn_of_links(top, followed, name)]
    pictures = [
        f"{name}, line {overlay.sourceline}: the picture overlay "
        f"{quoted(child_text(overlay, 'name') or '')} is left out; trace what it shows as polygons"
        for _, top in tops
        for overlay in top.iter("GroundOverlay")
    ]
    return Layer(
        name, features, WGS84, all_text=True, warnings=tuple(pictures), unread=tuple(unread)
    )


def _warn_of_links(top: Element, followed: Collection[str], name: str) -> Iterator[str]:
    """Yield a message for each network link, unless it leads to a file that is `followed`."""
    inside = {PurePosixPath(file).name for file in followed if len(followed) > 1}
    for link in top.iter("NetworkLink"):
        address = child_text(link, "*/href") or ""
        if ":" in address or PurePosixPath(address).name not in inside:
            yield (
                f"{name}, line {link.sourceline}: the link to {quoted(address)} is not followed; "
                "save what it shows as a file of its own"
            )


def _read_feature(placemark: Element, unit: str) -> Feature:
    where, attributes = f"{unit} {placemark.sourceline}", _read_attributes(placemark)
    shapes = [shape for shape in placemark.iter(*_SHAPES) if not _is_boundary(shape)]
    try:
        parts = [part for shape in shapes for part in _read_parts(shape)]
    except (ValueError, shapely.errors.ShapelyError) as error:
        return Feature(where, None, attributes, f"its coordinates cannot be read ({error})".strip())
    raised = [shape for shape in shapes if child_text(shape, "altitudeMode") == "relativeToGround"]
    if raised and len(raised) == len(shapes) and parts:
        heights_m = shapely.get_coordinates(parts, include_z=True)[:, 2]
        if heights_m.max(initial=0) > 0 and (
            len(parts) == 1 or shapely.get_dimensions(parts).any()
        ):
            attributes.setdefault("height_agl_m", float(heights_m.max()))
    if len(parts) != 1:
        return Feature(where, shapely.GeometryCollection(parts) if parts else None, attributes)
    return Feature(where, parts[0], attributes)


def _read_dji_height(placemark: Element) -> dict[str, str]:
    """Return the height of a DJI waypoint, under a name that says what it is above."""
    height = child_text(placemark, "executeHeight") or child_text(placemark, "height")
    if height is None:
        return {}
    modes = placemark.getparent().xpath("executeHeightMode | waylineCoordinateSysParam/heightMode")
    above_ground = modes and modes[0].text in ("aboveGroundLevel", "realTimeFollowSurface")
    return {"height_agl_m" if above_ground else "DJI route height": height}


def _read_attributes(placemark: Element) -> dict[str, Any]:
    attributes: dict[str, Any] = {"name": child_text(placemark, "name")}
    folder = next(placemark.iterancestors("Folder"), None)
    optional = {
        "description": child_text(placemark, "description"),
        "folder": None if folder is None else child_text(folder, "name"),
        "time": child_text(placemark, "TimeStamp/when"),
    }
    attributes |= {key: value for key, value in optional.items() if value is not None}
    for data in placemark.iter("Data", "SimpleData"):
        value = child_text(data, "value" if data.tag == "Data" else ".")
        attributes[data.get("name", "data")] = value
    return attributes | _read_dji_height(placemark)


def _is_boundary(shape: Element) -> bool:
    return bool(shape.getparent().tag.endswith("BoundaryIs"))


def _read_parts(shape: Element) -> list[shapely.Geometry]:
    if shape.tag == "Polygon":
        outer = [_read_vertices(ring) for ring in shape.iterfind("outerBoundaryIs/LinearRing")]
        holes = [_read_vertices(ring) for ring in shape.iterfind("innerBoundaryIs/LinearRing")]
        if not outer:
            raise ValueError("a polygon has no outer boundary")
        return [shapely.Polygon(shell, holes) for shell in outer]
    if shape.tag == "Track":
        track = [_parse_vertex((coord.text or "").split()) for coord in shape.iter("coord")]
        return [shapely.LineString(track)]
    if shape.tag == "Model":
        location = [child_text(shape, f"Location/{axis}") for axis in ("longitude", "latitude")]
        return [shapely.Point(_parse_vertex([number or "" for number in location]))]
    if shape.tag == "Point":
        return [shapely.Point(vertex) for vertex in _read_vertices(shape)]
    build = shapely.Polygon if shape.tag == "LinearRing" else shapely.LineString
    return [build(_read_vertices(shape))]


def _read_vertices(shape: Element) -> list[tuple[float, float, float]]:
    pieces = (child_text(shape, "coordinates") or "").split(",")
    tuples = ",".join(piece.strip() for piece in pieces).split()
    if not tuples:
        raise ValueError("there are none")
    return [_parse_vertex(re.sub(",$", "", numbers).split(",")) for numbers in tuples]


def _parse_vertex(numbers: list[str]) -> tuple[float, float, float]:
    if len(numbers) not in (2, 3):
        raise ValueError(f"{quoted(','.join(numbers))} is not longitude,latitude")
    lon, lat, *height = map(float, numbers)
    return lon, lat, height[0] if height else 0.0
