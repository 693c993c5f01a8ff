"""Read waypoints, viewpoints, areas and corridors, from layers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import shapely

from missions.errors import InputError
from missions.mission import Place
from missions.read.cells import Cells, list_texts
from missions.read.columns import (
    ID,
    NAME,
    SERIAL,
    find_named_column,
    find_usual_column,
    make_unique,
    split_words,
)
from missions.read.layer import EMPTY, Feature, Layer
from missions.read.limits import MAX_RADIUS_M
from missions.read.numbers import quoted
from missions.read.shapes import buffer_by_metres, fill_outlines, list_parts

ABOVE_GROUND = (
    "heightagl", "agl", "aglheight", "altagl", "altitudeagl", "aglalt", "aglaltitude", "zagl",
    "heightaboveground", "heightabovetheground", "altitudeaboveground", "aboveground", "height",
)  # fmt: skip
_HEIGHT_WORDS = {"alt", "altitude", "elevation", "elev", "ele", "z", "h", "height", "amsl", "agl"}
_SHAPE_NAMES = ("point", "line", "polygon")


class Places(NamedTuple):
    """`Places` holds the places that were read, with the warnings about them."""

    places: list[Place]
    warnings: list[str]


def read_points(
    layer: Layer, kind: Literal["launch", "waypoint", "viewpoint"], counted: int = 0
) -> Places:
    """Read a layer's points. Those with no name are numbered on from `counted`."""
    what, flag = ("launch site", "--launch") if kind == "launch" else (kind, f"--{kind}s")
    require_readable(layer, f"a {what}")
    height, warnings = (None, []) if kind == "launch" else _find_height_column(layer)
    cells, places = Cells(layer), []
    for feature, name in name_features(layer, kind, counted):
        if list_parts(feature.geometry, 1) or list_parts(feature.geometry, 2):
            raise layer.error(feature, f"{flag} takes points; keep only those")
        height_m = cells.height_m(feature, name, height)
        places += [
            Place(kind, name, at, height_m=height_m) for at in list_parts(feature.geometry, 0)
        ]
    warnings += [*cells.list_doubts(), *layer.lost("so it is left out")]
    return Places(with_unique_names(places), warnings)


def read_areas(layer: Layer, priority: str | None = None) -> Places:
    """Read polygons and closed lines as areas, weighted by the column `priority`."""
    return _read_ground_to_cover(layer, priority, None)


def read_corridors(layer: Layer, width_m: float, priority: str | None = None) -> Places:
    """Read lines as areas that reach half of `width_m` to each side."""
    if width_m > 2 * MAX_RADIUS_M:
        raise InputError(f"--width {width_m:g} is too wide for a corridor; give it in metres")
    return _read_ground_to_cover(layer, priority, width_m)


def with_unique_names(places: Sequence[Place]) -> list[Place]:
    names = make_unique([place.name for place in places])
    return [replace(place, name=name) for place, name in zip(places, names, strict=True)]


def _find_height_column(layer: Layer) -> tuple[str | None, list[str]]:
    """Find a column whose name says that it is AGL, and warn of other heights if none does."""
    if column := find_usual_column(layer.columns, ABOVE_GROUND):
        return column, []
    unused = [repr(column) for column in layer.columns if _HEIGHT_WORDS & {*split_words(column)}]
    return None, [
        f"{layer.name}: {what} is not used, as it may be above sea level or the take-off point; "
        "put heights above the ground in a column height_agl"
        for what in unused or ["the Z coordinate"] * layer.had_z
    ]


def _read_ground_to_cover(layer: Layer, priority: str | None, width_m: float | None) -> Places:
    """Read areas, or corridors if there is a `width_m`."""
    what, dimension = ("area", 2) if width_m is None else ("corridor", 1)
    column = priority and find_named_column(layer.columns, priority)
    places, others = [], []
    for feature, name in name_features(layer, what):
        geometry = fill_outlines(feature.geometry) if width_m is None else feature.geometry
        shapes = list_parts(geometry, dimension)
        if not shapes or list_parts(geometry, 3 - dimension):
            others.append(feature)
        if shapes:
            lines = None if width_m is None else shapely.MultiLineString(shapes)
            shapes = (
                shapes
                if width_m is None
                else [buffer_by_metres(line, width_m / 2) for line in shapes]
            )
            weight = layer.amount(feature, column) if column else 1.0
            places.append(Place("area", name, dissolve(shapes), weight=weight, centre_line=lines))
    if not places:
        raise InputError(
            f"{layer.name} holds no {_SHAPE_NAMES[dimension]}s for --{what}; "
            "give points as --targets, lines as --corridor and polygons as --area"
        )
    left_out = layer.about(others, f"what is not a {_SHAPE_NAMES[dimension]} is left out")
    return Places(with_unique_names(places), [*left_out, *layer.lost("so it is left out")])


def name_features(layer: Layer, what: str, counted: int = 0) -> list[tuple[Feature, str]]:
    """Return each feature that has a geometry, with a name for it."""
    columns = [find_usual_column(layer.columns, spellings) for spellings in (NAME, ID)]
    serial = find_usual_column(layer.columns, SERIAL)
    named = []
    for number, feature in enumerate(layer.features, counted + 1):
        name, code, count = (_get_first_text(feature, column) for column in (*columns, serial))
        if feature.geometry is not None:
            named.append((feature, name or code or f"{what} {count or number}"))
    return named


def require_readable(layer: Layer, what: str) -> None:
    """Refuse a layer that has an unreadable geometry, or no geometry at all.

    An empty geometry may pass, and so may a layer whose features were all left out as far off.
    `what` names a feature in messages, as in "a zone".
    """
    for feature in layer.features:
        if feature.geometry is None and feature.problem != EMPTY:
            name = _get_first_text(feature, find_usual_column(layer.columns, (*NAME, *ID)))
            which = f" ({quoted(name)})" if name else ""
            raise layer.error(
                feature,
                f"{what} cannot be read, as {feature.problem}{which}; "
                "mend it, or export the file again",
            )
    if not layer.far and all(feature.geometry is None for feature in layer.features):
        raise InputError(f"{layer.name} holds nothing to use as {what}; give another file")


def _get_first_text(feature: Feature, column: str | None) -> str:
    return next(iter(list_texts(feature.attributes.get(column or ""))), "")


def dissolve(polygons: Sequence[shapely.Geometry]) -> shapely.Geometry:
    """Return the valid union of some polygons."""
    valid = shapely.make_valid(list(polygons), method="structure", keep_collapsed=False)
    return valid[0] if len(valid) == 1 else shapely.union_all([shapely.Polygon(), *valid])
