"""Read the fences of ground stations: QGroundControl's plan, and Mission Planner's .poly and .fen.

A ring to stay inside has the attribute `inclusion` true, and one to stay out of has it false.
"""

from __future__ import annotations

import re
from typing import Any

import shapely

from missions.errors import InputError
from missions.read.layer import WGS84, Feature, Layer
from missions.read.limits import MAX_VERTICES, refuse_above
from missions.read.numbers import quoted

_MALFORMED = (AttributeError, LookupError, TypeError, ValueError, ArithmeticError)


def is_qgc_plan(document: Any) -> bool:
    return isinstance(document, dict) and document.get("fileType") in ("Plan", "GeoFence")


def read_qgc_fence(document: dict[str, Any], name: str) -> Layer:
    try:
        fence = document.get("geoFence", document)
        polygons = list(fence.get("polygons", []))
        if fence.get("polygon"):  # Version 1 has just one ring, which keeps in.
            polygons.append({"inclusion": True, "polygon": fence["polygon"]})
        features = [
            _read_ring(ring, f"{shape} {number}")
            for shape, rings in (("polygon", polygons), ("circle", fence.get("circles", [])))
            for number, ring in enumerate(rings, 1)
        ]
    except _MALFORMED:
        raise InputError(f"{name} has a damaged fence; save it again in QGroundControl") from None
    if not features:
        raise InputError(f"{name} is a QGroundControl plan with no fence, and only fences are read")
    return Layer(name, features, WGS84)


def _read_ring(ring: Any, where: str) -> Feature:
    attributes: dict[str, Any] = {"name": f"fence {where}"}
    try:
        attributes["inclusion"] = {True: True, False: False}[ring["inclusion"]]
        if "circle" in ring:
            lat, lon = map(float, ring["circle"]["center"][:2])
            attributes["radius_m"] = float(ring["circle"]["radius"])
            return Feature(where, shapely.Point(lon, lat), attributes)
        corners = [(float(corner[1]), float(corner[0])) for corner in ring["polygon"]]
        return Feature(where, shapely.Polygon(corners), attributes)
    except (*_MALFORMED, shapely.errors.ShapelyError):
        return Feature(where, None, attributes, "its geometry is malformed")


def is_planner_polygon(text: str, suffix: str) -> bool:
    return suffix in (".poly", ".fen") or bool(re.match(r"#saved by (Mission|APM) Planner", text))


def read_planner_polygon(text: str, name: str, suffix: str) -> Layer:
    """Read a latitude and a longitude from each line. A .fen begins with its return point."""
    lines, corners = text.splitlines(), []
    refuse_above(MAX_VERTICES, len(lines), "vertices", name)
    for number, line in enumerate(lines, 1):
        if cells := re.findall(r"[^\s,]+", line.partition("#")[0]):
            try:
                lat, lon = map(float, cells)
            except ValueError:
                raise InputError(
                    f"{name}, line {number}: {quoted(line)} is not a latitude and a longitude, as "
                    "in Mission Planner's polygons; mend it, or save the shape as KML"
                ) from None
            corners.append((lon, lat))
    is_fence = suffix == ".fen"
    if len(set(corners[is_fence:])) < 3 or not all(abs(sum(corner)) < 1e3 for corner in corners):
        raise InputError(f"{name} does not hold three corners of a polygon; save it again")
    attributes = {"inclusion": True} if is_fence else {}
    return Layer(name, [Feature("polygon", shapely.Polygon(corners[is_fence:]), attributes)], WGS84)
