"""Waypoints, viewpoints, areas, corridors, no-fly zones and the keep-in boundary, from layers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import shapely

from missions.errors import InputError
from missions.mission import Place
from missions.read.columns import ID, NAME, SERIAL, made_unique, named_column, usual_column, words
from missions.read.layer import EMPTY, Feature, Layer, cell_text
from missions.read.limits import MAX_RADIUS_M
from missions.read.shapes import loose_parts, parts, widened

_HEIGHT = (
    "heightagl", "agl", "aglheight", "altagl", "altitudeagl", "aglalt", "aglaltitude", "zagl",
    "heightaboveground", "heightabovetheground", "altitudeaboveground", "aboveground", "height",
)  # fmt: skip
_HEIGHT_WORDS = {"alt", "altitude", "elevation", "elev", "ele", "z", "h", "height", "amsl", "agl"}
_RADIUS = ("radius", "noflyradius", "buffer", "bufferradius", "bufferdistance")
_SHAPE_NAMES = ("point", "line", "polygon")


class Places(NamedTuple):
    places: list[Place]
    warnings: list[str]


def read_points(
    layer: Layer, kind: Literal["launch", "waypoint", "viewpoint"], counted: int = 0
) -> Places:
    """Points with no name are numbered on from `counted`."""
    what, flag = ("launch site", "--launch") if kind == "launch" else (kind, f"--{kind}s")
    _require_readable(layer, f"a {what}")
    height, warnings = (None, []) if kind == "launch" else _height_column(layer)
    places = []
    for feature, name in _named(layer, kind, counted):
        if parts(feature.geometry, 1) or parts(feature.geometry, 2):
            raise layer.error(feature, f"{flag} takes points; keep only those")
        height_m = layer.length_m(feature, height)
        places += [Place(kind, name, at, height_m=height_m) for at in parts(feature.geometry, 0)]
    return Places(with_unique_names(places), [*warnings, *layer.lost("so it is left out")])


def read_zones(
    layer: Layer, kind: Literal["no_fly", "keep_in"] = "no_fly", radius_m: float | None = None
) -> Places:
    """Whatever cannot be read is an error. `radius_m` is for points and lines that give none."""
    if layer.unread:
        raise InputError(layer.unread[0])
    _require_readable(layer, "a zone")
    column = usual_column(layer.columns, _RADIUS)
    places = [
        Place(kind, name, _zone(layer, feature, column, radius_m, inside=kind == "keep_in"))
        for feature, name in _named(layer, "zone" if kind == "no_fly" else "keep-in")
    ]
    unused = [
        f"{layer.name}: {other!r} is not used as a radius; to use it, call it radius_m"
        for other in layer.columns
        if radius_m and other != column and "radius" in other.lower()
    ]
    return Places(with_unique_names(places), [*unused, *layer.lost("so it is left out")])


def read_areas(layer: Layer, priority: str | None = None) -> Places:
    return _ground_to_cover(layer, priority, None)


def read_corridors(layer: Layer, width_m: float, priority: str | None = None) -> Places:
    """As areas that reach half of `width_m` from each line."""
    if width_m > 2 * MAX_RADIUS_M:
        raise InputError(f"--width {width_m:g} is too wide for a corridor; give it in metres")
    return _ground_to_cover(layer, priority, width_m)


def with_unique_names(places: Sequence[Place]) -> list[Place]:
    names = made_unique([place.name for place in places])
    return [replace(place, name=name) for place, name in zip(places, names, strict=True)]


def _height_column(layer: Layer) -> tuple[str | None, list[str]]:
    """Only one that is above the ground by its name. Any other is passed over aloud."""
    if column := usual_column(layer.columns, _HEIGHT):
        return column, []
    unused = [repr(column) for column in layer.columns if _HEIGHT_WORDS & {*words(column)}]
    return None, [
        f"{layer.name}: {what} is not used, as it may be above sea level; "
        "put heights above the ground in a column height_agl"
        for what in unused or ["the Z coordinate"] * layer.had_z
    ]


def _zone(
    layer: Layer, feature: Feature, column: str | None, radius_m: float | None, inside: bool
) -> shapely.Geometry:
    polygons = parts(feature.geometry, 2)
    thin = [*parts(feature.geometry, 0), *parts(feature.geometry, 1)]
    own_m = layer.length_m(feature, column) if thin else None
    if reach_m := radius_m if own_m is None else own_m:
        if reach_m > MAX_RADIUS_M:
            raise layer.error(feature, f"a radius of {reach_m:g} m is too large; check its unit")
        polygons += [widened(part, reach_m, inside) for part in thin]
    elif loose_parts(feature.geometry, 0) or loose_parts(feature.geometry, 1):
        raise layer.error(
            feature,
            "a point or line needs a radius above 0 to be a zone; "
            "give a column radius_m, or --no-fly-radius",
        )
    return _joined(polygons)


def _ground_to_cover(layer: Layer, priority: str | None, width_m: float | None) -> Places:
    what, dimension = ("area", 2) if width_m is None else ("corridor", 1)
    column = priority and named_column(layer.columns, priority)
    places, others = [], []
    for feature, name in _named(layer, what):
        shapes = parts(feature.geometry, dimension)
        if not shapes or parts(feature.geometry, 3 - dimension):
            others.append(feature)
        if shapes:
            shapes = shapes if width_m is None else [widened(line, width_m / 2) for line in shapes]
            weight = layer.amount(feature, column) if column else 1.0
            places.append(Place("area", name, _joined(shapes), weight=weight))
    if not places:
        raise InputError(
            f"{layer.name} holds no {_SHAPE_NAMES[dimension]}s for --{what}; "
            "give points as --targets, lines as --corridor and polygons as --area"
        )
    left_out = layer.about(others, f"what is not a {_SHAPE_NAMES[dimension]} is left out")
    return Places(with_unique_names(places), [*left_out, *layer.lost("so it is left out")])


def _named(layer: Layer, what: str, counted: int = 0) -> list[tuple[Feature, str]]:
    """The features that have a geometry."""
    columns = [usual_column(layer.columns, spellings) for spellings in (NAME, ID)]
    serial = usual_column(layer.columns, SERIAL)
    named = []
    for number, feature in enumerate(layer.features, counted + 1):
        name, code, count = (cell_text(feature.attributes.get(c or "")) for c in (*columns, serial))
        if feature.geometry is not None:
            named.append((feature, name or code or f"{what} {count or number}"))
    return named


def _require_readable(layer: Layer, what: str) -> None:
    for feature in layer.features:
        if feature.geometry is None and feature.problem != EMPTY:
            raise layer.error(
                feature, f"{what} cannot be read, as {feature.problem}; mend it or remove it"
            )
    if all(feature.geometry is None for feature in layer.features):
        raise InputError(f"{layer.name} holds nothing to use as {what}; give another file")


def _joined(polygons: Sequence[shapely.Geometry]) -> shapely.Geometry:
    valid = shapely.make_valid(polygons, method="structure", keep_collapsed=False)
    return valid[0] if len(valid) == 1 else shapely.union_all(valid)
