"""GeoJSON, whole or one feature a line.

GDAL is not used, as it fetches a CRS that is given as a link, and retypes attributes.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

import pyproj
import shapely
from shapely.geometry import shape

from missions.errors import InputError
from missions.read.crs import parse_crs
from missions.read.layer import Feature, Layer, json_value
from missions.read.limits import MAX_FEATURES, refuse_above

_DEEPEST_COLLECTION = 20
_BETWEEN = re.compile(r"[\s\x1e]*")
_MALFORMED = (
    ArithmeticError, AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError
)  # fmt: skip


def read_geojson(text: str, name: str) -> Layer:
    try:
        documents = list(_documents(text))
        items = [item for document in documents for item in _items(document, name)]
        refuse_above(MAX_FEATURES, len(items), "features", name)
        features = [_feature(item, f"feature {number}") for number, item in enumerate(items, 1)]
    except InputError:
        raise
    except RecursionError:
        raise InputError(f"{name} nests too deeply to be GeoJSON; export it again") from None
    except ValueError as error:
        raise InputError(f"{name} is not valid JSON ({error}); export it again") from None
    return Layer(name, features, _crs(documents[0], name), says_degrees=True)


def _documents(text: str) -> Iterator[Any]:
    decoder, at = json.JSONDecoder(strict=False), 0
    while gap := _BETWEEN.match(text, at):
        if at and gap.end() == len(text):
            return
        document, at = decoder.raw_decode(text, gap.end())
        yield document


def _items(document: Any, name: str) -> list[Any]:
    if isinstance(document, list):
        return [item for part in document for item in _items(part, name)]
    if isinstance(document, dict) and "spatialReference" not in document:
        if isinstance(document.get("features"), list):
            return list(document["features"])
        if document.keys() & {"geometry", "coordinates", "geometries"} and "type" in document:
            return [document]
    raise InputError(f"{name} is JSON but not GeoJSON; export it as GeoJSON or CSV")


def _feature(item: Any, where: str) -> Feature:
    if not isinstance(item, dict):
        return Feature(where, None, {}, "it is not a GeoJSON feature")
    properties = item.get("properties")
    attributes = json_value(properties) if isinstance(properties, dict) else {}
    if item.get("id") is not None and not any(key.lower() == "id" for key in attributes):
        attributes["id"] = json_value(item["id"])
    geometry = item.get("geometry", None if item.get("type") == "Feature" else item)
    try:
        return Feature(where, None if geometry is None else shape(_flat(geometry)), attributes)
    except _MALFORMED:
        return Feature(where, None, attributes, "its geometry is malformed")


def _flat(part: Any, depth: int = 0) -> Any:
    """With no measures, and no heights but a point's, since writers mix 2D and 3D in one ring."""
    if isinstance(part, dict):
        if part["type"] == "GeometryCollection" and depth < _DEEPEST_COLLECTION:
            return {
                **part,
                "geometries": [_flat(member, depth + 1) for member in part["geometries"]],
            }
        if part["type"] == "Point":
            x_y_z = part["coordinates"][:3]
            return {**part, "coordinates": x_y_z[:2] if x_y_z[2:] == [None] else x_y_z}
        return {**part, "coordinates": _flat(part["coordinates"])}
    return [_flat(inner) for inner in part] if part and isinstance(part[0], list) else part[:2]


def _crs(document: Any, name: str) -> pyproj.CRS | None:
    """The member of the 2008 specification, which desktop GIS still writes."""
    member = document.get("crs") if isinstance(document, dict) else None
    if not member:
        return None
    fields = member.get("properties") if isinstance(member, dict) else {"name": member}
    if isinstance(fields, dict) and (named := fields.get("name") or fields.get("code")):
        return parse_crs(str(named), name)
    raise InputError(f"{name} gives its CRS as a link, which is not followed; save it in WGS 84")
