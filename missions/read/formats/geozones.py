"""Read EUROCAE's two forms of UAS geographical zones, ED-269 and ED-318, as plain GeoJSON features.

A zone becomes a feature for each of its volumes, with that volume's limits among its properties
under ED-269's names. A circle becomes a point with a `radius_m`.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

Json = dict[str, Any]

_DEEPEST_WRAPPER = 6
_ED_269_NAMES = {
    "lower": "lowerLimit",
    "lowerReference": "lowerVerticalReference",
    "upper": "upperLimit",
    "upperReference": "upperVerticalReference",
    "uom": "uomDimensions",
}


def find_ed269_zones(document: Any, depth: int = 0) -> list[Any]:
    """Return the zones, however a country wraps them, or none if the document has none."""
    if _is_ed269(document):
        return [document]
    if isinstance(document, list) and any(map(_is_ed269, document)):
        return document
    if depth == _DEEPEST_WRAPPER or not isinstance(document, dict | list):
        return []
    if isinstance(document, dict) and document.get("type") == "Feature":
        return []
    members = document.values() if isinstance(document, dict) else document
    return [zone for member in members for zone in find_ed269_zones(member, depth + 1)]


def split_volumes(item: Any) -> list[Any]:
    """Return a feature for each volume of a zone. Any other item comes back as it is."""
    if _is_ed269(item):
        properties = {key: value for key, value in item.items() if key != "geometry"}
        return [_convert_ed269(volume, properties) for volume in _as_list(item["geometry"])]
    if not isinstance(item, dict):
        return [item]
    properties = item["properties"] if isinstance(item.get("properties"), dict) else {}
    volumes = list(_find_layers(item.get("geometry", item), {}, 0))
    if isinstance(beside := properties.get("geometry"), dict) and "uomDimensions" in beside:
        properties = properties | beside
    elif not any(terms for _, terms in volumes):
        return [item]
    return [
        {
            "type": "Feature",
            "id": item.get("id"),
            "geometry": shape,
            "properties": properties | terms,
        }
        for shape, terms in volumes
    ]


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _is_ed269(item: Any) -> bool:
    volumes = _as_list(item.get("geometry")) if isinstance(item, dict) else []
    return any(isinstance(volume, dict) and "horizontalProjection" in volume for volume in volumes)


def _convert_ed269(volume: Any, properties: Json) -> Json:
    terms = dict(volume) if isinstance(volume, dict) else {}
    shape = terms.pop("horizontalProjection", None)
    if isinstance(shape, dict) and str(shape.get("type")).lower() == "circle":
        terms["radius_m"] = shape.get("radius") or "missing"
        shape = {"type": "Point", "coordinates": shape.get("center")}
    return {"type": "Feature", "geometry": shape, "properties": properties | terms}


def _find_layers(shape: Any, terms: Json, depth: int) -> Iterator[tuple[Any, Json]]:
    """Yield ED-318's geometries, each with its `layer` and `extent` or its collection's."""
    if not isinstance(shape, dict):
        yield shape, terms
        return
    if isinstance(layer := shape.get("layer"), dict):
        limits = {ours: layer[theirs] for theirs, ours in _ED_269_NAMES.items() if theirs in layer}
        terms = {"uomDimensions": "m"} | limits
    if isinstance(extent := shape.get("extent"), dict):
        terms = terms | {"radius_m": extent.get("radius") or "missing"}
    members = shape.get("geometries")
    if isinstance(members, list) and members and depth < _DEEPEST_WRAPPER:
        for member in members:
            yield from _find_layers(member, terms, depth + 1)
    else:
        yield shape, terms
