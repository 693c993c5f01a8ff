"""Read targets from a layer. None is dropped: one with no position is reported unseen."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import shapely

from missions.errors import InputError
from missions.mission import LonLat, Target
from missions.read.cells import Cells
from missions.read.columns import (
    ID,
    NAME,
    SERIAL,
    find_named_column,
    find_usual_column,
    make_unique,
)
from missions.read.layer import Feature, Layer, cell_text
from missions.read.limits import MAX_FEATURES, refuse_above
from missions.read.numbers import parse_number
from missions.read.shapes import list_loose_parts, list_parts, project_to_metres
from missions.settings.fields import flag
from missions.settings.model import TALLEST_M, Settings
from missions.structure import Structure
from missions.wording import Remark

_NEEDS = ("needs", "sensor", "sensors")
_APART_M = 25.0
"""The parts of a footprint that are farther apart than this are each a target."""
_STRAIGHT_DEG = 2e-7
"""A corner that is this near the line of its wall, about 2 cm, is no corner."""
_DIGITS = 9
"""A footprint's corners are rounded to this many decimals of a degree."""


class Targets(NamedTuple):
    """`Targets` holds the targets that were read, with the warnings about them."""

    targets: list[Target]
    warnings: list[str]


class _Spot(NamedTuple):
    """A `_Spot` is the position of one of a feature's targets, with its polygons if it has any."""

    lonlat: LonLat | None
    footprint: Sequence[shapely.Geometry] = ()


def read_targets(
    layer: Layer, settings: Settings, id_column: str | None = None, taken: Collection[str] = ()
) -> Targets:
    """Read a layer's targets. `taken` holds the ids in use, when targets are added to a plan."""
    placed = [(feature, spot) for feature in layer.features for spot in _find_spots(layer, feature)]
    refuse_above(MAX_FEATURES, len(placed), "targets", layer.name)
    _require_a_position(layer)
    id_column = layer.column(id_column, "--id-column") if id_column else _find_id_column(layer)
    ids, warnings = _assign_ids(layer, [feature for feature, _ in placed], id_column, taken)
    needs_column, assumed = _find_needs_column(layer, settings)
    priority = settings.priority and find_named_column(layer.columns, settings.priority)
    numeric = _find_numeric_columns(layer) - {id_column}
    sizes = _Sizes(layer, settings)
    targets = [
        Target(
            id=name,
            lonlat=lonlat,
            attributes={
                column: _parse_numeric(value, layer) if column in numeric else value
                for column, value in feature.attributes.items()
            },
            weight=layer.amount(feature, priority) if priority and lonlat else 1.0,
            needs=_parse_needs(feature.attributes.get(needs_column)) if needs_column else (),
            structure=sizes.read_structure(feature, name, footprint) if lonlat else None,
            max_gsd_cm=sizes.read_gsd_cm(feature) if lonlat else None,
        )
        for name, (feature, (lonlat, footprint)) in zip(ids, placed, strict=True)
    ]
    several = Counter(feature.where for feature, _ in placed)
    split = [f for f in layer.features if several[f.where] > 1 and list_parts(f.geometry, 2)[1:]]
    warnings += layer.about(split, "its parts lie apart, so each is a target")
    warnings += sizes.list_warnings()
    return Targets(targets, [*warnings, *assumed, *layer.lost("so it cannot be seen")])


def _find_spots(layer: Layer, feature: Feature) -> list[_Spot]:
    geometry = feature.geometry
    if geometry is None:
        return [_Spot(None)]
    if isinstance(geometry, shapely.Point):
        return [_Spot((geometry.x, geometry.y))]
    if list_loose_parts(geometry, 1):
        raise layer.error(
            feature,
            "a line cannot be a target; photograph along it with --corridor and --width, "
            "or keep only points and polygons",
        )
    spots = [(_find_middle(group[0]), group) for group in _group_parts(list_parts(geometry, 2))]
    spots += [(point, []) for point in list_loose_parts(geometry, 0)]
    return [_Spot((point.x - 360 * (point.x > 180), point.y), group) for point, group in spots]


def _group_parts(polygons: Sequence[shapely.Geometry]) -> list[list[shapely.Geometry]]:
    """Group each polygon with a larger one that is close by, the largest group first."""
    ordered = sorted(polygons, key=shapely.area, reverse=True)
    leaders, groups = np.arange(len(ordered)), defaultdict(list)
    if len(ordered) > 1:
        flat = shapely.get_parts(project_to_metres(shapely.GeometryCollection(ordered)))
        np.minimum.at(leaders, *shapely.STRtree(flat).query(flat, "dwithin", _APART_M))
    for part, polygon in enumerate(ordered):
        leaders[part] = leaders[leaders[part]]
        groups[leaders[part]].append(polygon)
    return list(groups.values())


def _find_middle(polygon: shapely.Geometry) -> shapely.Point:
    return polygon.centroid if polygon.contains(polygon.centroid) else polygon.point_on_surface()


def _require_a_position(layer: Layer) -> None:
    if not layer.features:
        raise InputError(f"{layer.name} holds no targets; add some, or give another file")
    if all(feature.geometry is None for feature in layer.features):
        first = layer.features[0]
        raise layer.error(first, f"{first.problem}, and no other target has a position; mend them")


def _find_id_column(layer: Layer) -> str | None:
    """Return the column of ids, or else a name or a serial that tells the targets apart."""

    def names(column: str) -> list[str]:
        return [cell_text(feature.attributes.get(column)) for feature in layer.features]

    filled = [column for column in layer.columns if any(names(column))]
    if column := find_usual_column(filled, ID):
        return column
    others = [
        column for spelling in NAME + SERIAL if (column := find_usual_column(filled, [spelling]))
    ]
    distinct = (column for column in others if len({*names(column), ""}) > len(layer.features))
    return next(distinct, find_usual_column(filled, NAME))


def _assign_ids(
    layer: Layer, features: Sequence[Feature], column: str | None, taken: Collection[str]
) -> tuple[list[str], list[str]]:
    """Return a unique id for each feature, and remarks on those that were made up or changed."""
    written = [cell_text(feature.attributes.get(column)) if column else "" for feature in features]
    wanted = [name or str(n) for n, name in enumerate(written, len(taken) + 1)]
    # The user's own ids have the first claim, before those made up from a target's number.
    order = sorted(range(len(wanted)), key=lambda n: not written[n])
    unique = make_unique([*taken, *(wanted[n] for n in order)])[len(taken) :]
    ids = [name for _, name in sorted(zip(order, unique, strict=True))]
    if column is None:
        return ids, []
    missing = [feature for feature, name in zip(features, written, strict=True) if not name]
    repeated = [features[n] for n, name in enumerate(written) if name and name != ids[n]]
    remarks = [
        *layer.about(missing, f"{column!r} is empty, so the target's number is its id"),
        *layer.about(repeated, f"{column!r} repeats an id, so -2, -3 and so on were added"),
    ]
    return ids, list(map(Remark, remarks))


def _find_needs_column(layer: Layer, settings: Settings) -> tuple[str | None, list[str]]:
    if settings.needs:
        return layer.column(settings.needs, "--needs"), []
    column = find_usual_column(layer.columns, _NEEDS)
    if column is None or not any(entry.sensors for entry in settings.fleet):
        return None, []
    return column, [
        f"{layer.name}: {column!r} was taken as the sensor that each target needs; "
        "--needs names another column"
    ]


def _parse_needs(cell: Any) -> tuple[str, ...]:
    listed = cell if isinstance(cell, list) else re.split("[,;+|]", cell_text(cell))
    names = dict.fromkeys(map(cell_text, listed))
    return tuple(name for name in names if name.lower() not in ("", "-", "any", "none"))


def _find_numeric_columns(layer: Layer) -> set[str]:
    """Return the columns of plain numbers in a format with no types. Codes like 007 are text."""
    if not layer.all_text:
        return set()
    plain = re.compile(rf"-?(0|[1-9]\d{{0,14}})([{layer.decimal or '.'}]\d{{1,20}})?")
    return set(layer.columns) - {
        column
        for feature in layer.features
        for column, value in feature.attributes.items()
        if isinstance(value, str) and not plain.fullmatch(value)
    }


def _parse_numeric(value: Any, layer: Layer) -> Any:
    if not isinstance(value, str):
        return value
    with suppress(ValueError):
        return int(value)
    return parse_number(value, layer.decimal or ".")


class _Sizes:
    """`_Sizes` reads the heights and GSDs of one layer's targets, and remembers empty cells."""

    def __init__(self, layer: Layer, settings: Settings) -> None:
        self._layer, self._cells, self._settings = layer, Cells(layer), settings
        self._heights, self._gsds = (
            layer.column(value, flag(name)) if isinstance(value, str) else None
            for name in ("structure_height", "gsd")
            for value in [getattr(settings, name)]
        )
        self._no_height: list[Feature] = []
        self._no_gsd: list[Feature] = []
        self._has_prism = False

    def read_structure(
        self, feature: Feature, name: str, parts: Sequence[shapely.Geometry]
    ) -> Structure | None:
        """Return a prism on the `parts`, or else a mast. A target of no height is neither."""
        height_m = self._settings.structure_height
        if isinstance(height_m, str):
            height_m = self._cells.height_m(feature, name, self._heights)
            self._no_height += [feature] * (height_m is None or (not height_m and bool(parts)))
        if not height_m:
            return None
        if height_m > TALLEST_M:
            raise self._layer.error(
                feature, f"it is {height_m:g} m high; check its height and unit"
            )
        if not parts:
            return Structure(height_m, self._settings.structure_radius)
        self._has_prism = True
        outline = shapely.orient_polygons(shapely.union_all(parts).simplify(_STRAIGHT_DEG))
        return Structure(height_m, 0.0, shapely.transform(outline, lambda at: at.round(_DIGITS)))

    def read_gsd_cm(self, feature: Feature) -> float | None:
        if self._gsds is None:
            return None
        if not cell_text(feature.attributes.get(self._gsds)):
            self._no_gsd.append(feature)
            return None
        if not (gsd_cm := self._layer.amount(feature, self._gsds)):
            raise self._layer.error(feature, f"{self._gsds!r} is 0; give centimetres, or nothing")
        return gsd_cm

    def list_warnings(self) -> list[str]:
        layer = self._layer
        flat = f"{self._heights!r} gives no height, so it is on the ground and is no obstacle"
        coarse = f"{self._gsds!r} is empty, so only the --range holds"
        wall_less = f"{layer.name} holds no polygon with a height, so --facades has no effect on it"
        return [
            *self._cells.list_doubts(),
            *layer.about(self._no_height, flat),
            *map(Remark, layer.about(self._no_gsd, coarse)),
            *[wall_less] * (self._settings.facades and not self._has_prism),
        ]
