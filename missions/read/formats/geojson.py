"""Read GeoJSON, whole or one feature a line, and the other forms of JSON that hold zones.

GDAL is not used, as it fetches a CRS that is given as a link, and retypes attributes.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pyproj
import shapely
from shapely.geometry import shape

from missions.errors import InputError
from missions.read.crs import parse_crs
from missions.read.formats.fences import is_qgc_plan, read_qgc_fence
from missions.read.formats.geozones import find_ed269_zones, split_volumes
from missions.read.layer import Feature, Layer, json_value
from missions.read.limits import MAX_FEATURES, refuse_above
from missions.read.numbers import quoted

_DEEPEST_COLLECTION = 20
_BETWEEN = re.compile(r"[\s\x1e]*")
_MALFORMED = (
    ArithmeticError, AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError
)  # fmt: skip


def read_geojson(text: str, name: str) -> Layer:
    try:
        documents = list(_split_documents(text))
        if is_qgc_plan(documents[0]):
            return read_qgc_fence(documents[0], name)
        items = [item for each in documents for item in _list_items(each, name)]
        refuse_above(MAX_FEATURES, len(items), "features", name)
        features = [
            _read_feature(volume, f"feature {number}")
            for number, item in enumerate(items, 1)
            for volume in split_volumes(item)
        ]
    except InputError:
        raise
    except RecursionError:
        raise InputError(f"{name} nests too deeply to be GeoJSON; export it again") from None
    except ValueError as error:
        raise InputError(f"{name} is not valid JSON ({error}); export it again") from None
    layer = Layer(name, features, _read_crs(documents[0], name), says_degrees=True)
    if any(map(_is_cut_short, documents)):
        cut = f"{name} says that its server cut it short; fetch all of it, or a smaller area"
        layer = replace(layer, unread=(cut,))
    if until := _find_member(documents[0], "metadata", "validTo"):
        layer = layer.warned(
            f"{name} is valid only until {quoted(until)}; check that it is current"
        )
    return layer


def _is_cut_short(document: Any) -> bool:
    """Return whether ArcGIS, OGC API Features or GeoServer says that features are missing."""
    flag = "exceededTransferLimit"
    if _find_member(document, flag) or _find_member(document, "properties", flag):
        return True
    features = _find_member(document, "features")
    totals = [_find_member(document, key) for key in ("numberMatched", "totalFeatures")]
    return isinstance(features, list) and any(
        isinstance(total, int) and total > len(features) for total in totals
    )


def _find_member(document: Any, *path: str) -> Any:
    for key in path:
        document = document.get(key) if isinstance(document, dict) else None
    return document


def _split_documents(text: str) -> Iterator[Any]:
    decoder, at = json.JSONDecoder(strict=False), 0
    while gap := _BETWEEN.match(text, at):
        if at and gap.end() == len(text):
            return
        document, at = decoder.raw_decode(text, gap.end())
        yield document


def _list_items(document: Any, name: str) -> list[Any]:
    if zones := find_ed269_zones(document):
        return zones
    if isinstance(document, list):
        return [item for part in document for item in _list_items(part, name)]
    if isinstance(document, dict) and "spatialReference" not in document:
        if isinstance(document.get("features"), list):
            return list(document["features"])
        if document.keys() & {"geometry", "coordinates", "geometries"} and "type" in document:
            return [document]
    raise InputError(f"{name} is JSON but not GeoJSON; export it as GeoJSON or CSV")


def _read_feature(item: Any, where: str) -> Feature:
    if not isinstance(item, dict):
        return Feature(where, None, {}, "it is not a GeoJSON feature")
    properties = item.get("properties")
    attributes = json_value(properties) if isinstance(properties, dict) else {}
    if item.get("id") is not None and not any(key.lower() == "id" for key in attributes):
        attributes["id"] = json_value(item["id"])
    geometry = item.get("geometry", None if item.get("type") == "Feature" else item)
    try:
        return Feature(where, None if geometry is None else shape(_flatten(geometry)), attributes)
    except _MALFORMED:
        return Feature(where, None, attributes, "its geometry is malformed")


def _flatten(part: Any, depth: int = 0) -> Any:
    """Drop measures, and all heights but a point's, since writers mix 2D and 3D in one ring."""
    if isinstance(part, dict):
        if part["type"] == "GeometryCollection" and depth < _DEEPEST_COLLECTION:
            return {
                **part,
                "geometries": [_flatten(member, depth + 1) for member in part["geometries"]],
            }
        if part["type"] == "Point":
            x_y_z = part["coordinates"][:3]
            return {**part, "coordinates": x_y_z[:2] if x_y_z[2:] == [None] else x_y_z}
        return {**part, "coordinates": _flatten(part["coordinates"])}
    return [_flatten(inner) for inner in part] if part and isinstance(part[0], list) else part[:2]


def _read_crs(document: Any, name: str) -> pyproj.CRS | None:
    """Read the `crs` member of the 2008 specification, which desktop GIS still writes."""
    member = document.get("crs") if isinstance(document, dict) else None
    if not member:
        return None
    fields = member.get("properties") if isinstance(member, dict) else {"name": member}
    if isinstance(fields, dict) and (named := fields.get("name") or fields.get("code")):
        return parse_crs(str(named), name)
    raise InputError(f"{name} gives its CRS as a link, which is not followed; save it in WGS 84")
