"""Read no-fly zones, the keep-in boundary, and airspace with heights and times, from layers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import pi
from typing import Literal, NamedTuple

import numpy as np
import shapely
from pydantic import TypeAdapter, ValidationError

from missions.errors import InputError
from missions.mission import Place
from missions.read.cells import Cells, list_texts
from missions.read.columns import ID, NAME, split_words
from missions.read.layer import Feature, Layer
from missions.read.limits import MAX_RADIUS_M
from missions.read.places import (
    Places,
    dissolve,
    name_features,
    require_readable,
    with_unique_names,
)
from missions.read.shapes import (
    buffer_by_metres,
    fill_outlines,
    is_outline,
    list_loose_parts,
    list_parts,
    project_to_metres,
)
from missions.read.vicinity import METRES_PER_DEGREE, Vicinity
from missions.read.zone_levels import CEILING, read_limits
from missions.read.zone_times import read_periods
from missions.zone import Restriction, Zone

ZoneKind = Literal["no_fly", "keep_in", "airspace"]

TERMS_COLUMN = "sightroute_zone"
"""In a layer that was made from a plan, this column holds all of a zone's terms."""
_ZONE = TypeAdapter(Zone)
_RESTRICTIONS = {
    "prohibited": Restriction.PROHIBITED,
    **dict.fromkeys(("reqauthorisation", "reqauthorization", "uspace"), Restriction.AUTHORISATION),
    "conditional": Restriction.CONDITIONAL,
    "norestriction": Restriction.NONE,
}
_CELL_DEG = 30 / 3600
"""A cell of the FAA's facility maps has this side."""
_LABEL_DEG = 0.02
"""A pin this near to an outline of the same name is its label."""
_UNSIZED_REACH_M = 20_000.0
"""A point with no radius stops the run if it is this near, since its zone might reach so far."""
_LEAST_LIKELY_RADIUS_M = 2.0
_LONGEST_NOTE = 600


class _Entry(NamedTuple):
    """An `_Entry` is one feature of a layer of zones, with its name and its terms."""

    feature: Feature
    name: str
    zone: Zone


def read_zones(
    layer: Layer,
    kind: ZoneKind = "no_fly",
    radius_m: float | None = None,
    near: Vicinity | None = None,
    flown: Vicinity | None = None,
) -> Places:
    """Read zones, and refuse any that cannot be read. `radius_m` is for those that give none.

    What is not `near` is left out, as is a point with no radius that is far from all that may be
    `flown`. A ground station's fence gives places of the kinds that it says.
    """
    if layer.unread:
        raise InputError(layer.unread[0])
    if radius_m and radius_m > MAX_RADIUS_M:
        raise InputError(f"--no-fly-radius {radius_m:g} is too large; give it in metres")
    require_readable(layer, "a zone")
    cells = Cells(layer)
    named = name_features(layer, "keep-in" if kind == "keep_in" else "zone")
    entries = [_Entry(feature, name, _read_terms(cells, feature, name)) for feature, name in named]
    outlines = _Outlines(cells, entries, kind, radius_m, flown or near)
    places: list[Place] = []
    kept = []
    for entry in entries:
        shape = (
            shapely.Polygon() if _is_beyond(cells, entry, radius_m, near) else outlines.draw(entry)
        )
        if shape and near and not entry.feature.attributes.get("inclusion"):
            shape = _clip(shape, near)
        if shape is None or not shape.is_empty:
            kept.append(entry)
        if shape:
            places += _make_places(cells, entry, shape, kind, near)
    warnings = cells.warnings({entry.name for entry in kept}, (entry.feature for entry in kept))
    warnings += layer.lost("so it is left out")
    if kind == "no_fly" and (far := layer.far + len(entries) - len(kept)):
        warnings.append(
            f"{layer.name}: zones far from the terrain are left out "
            f"({far} of {layer.far + len(entries)})"
        )
    if layer.had_z and kind == "airspace":
        warnings.append(f"{layer.name}: the Z coordinate is not used as a zone's floor or top")
    return Places(with_unique_names(places), warnings)


def _read_terms(cells: Cells, feature: Feature, name: str) -> Zone:
    """Read all of a zone but its shape: names, restriction, heights, times and note."""
    if terms := feature.attributes.get(TERMS_COLUMN):
        try:
            return _ZONE.validate_python(terms)
        except ValidationError:
            raise cells.error(feature, name, f"{TERMS_COLUMN!r} is damaged; mend it") from None
    stated = [cells.text(feature, (column,)) for column in ("restriction", "type")]
    known = (_RESTRICTIONS.get("".join(split_words(text))) for text in stated)
    restriction = next(filter(None, known), Restriction.UNSTATED)
    has_kind = bool(stated[0]) or restriction is not Restriction.UNSTATED
    lower, upper, is_cell = read_limits(cells, feature, name, has_kind)
    names = (text for both in (ID, NAME) for text in list_texts(cells.find(feature, both)[1]))
    return Zone(
        names=tuple(dict.fromkeys([*names, name])),
        restriction=Restriction.CEILING if is_cell else restriction,
        lower=lower,
        upper=upper,
        periods=read_periods(cells, feature, name),
        note=_write_note(cells, feature),
    )


def _write_note(cells: Cells, feature: Feature) -> str:
    """Return the zone's message, then each authority with the ways to reach it."""
    authorities = cells.find(feature, ("zoneauthority",))[1]
    contacts = [
        ", ".join(
            text for key in ("name", "email", "phone") for text in list_texts(each.get(key))[:1]
        )
        for each in (authorities if isinstance(authorities, list) else [authorities])
        if isinstance(each, dict)
    ]
    message = cells.text(feature, ("message",))
    if len(message) > _LONGEST_NOTE:
        message = message[:_LONGEST_NOTE] + "..."
    return f"{message} Ask {'; '.join(contacts)}.".lstrip() if any(contacts) else message


def _make_places(
    cells: Cells, entry: _Entry, shape: shapely.Geometry, kind: ZoneKind, near: Vicinity | None
) -> Iterator[Place]:
    """Yield the places that a zone makes as an input of this `kind`.

    Outside `--keep-in`, a fence to stay in becomes a zone of all the ground round it.
    """
    feature, name, zone = entry
    inclusion = feature.attributes.get("inclusion")
    if kind == "keep_in" and inclusion is not False:
        yield Place("keep_in", name, shape)
        if zone.restriction is Restriction.CEILING:
            yield Place("airspace", f"ceiling of {name}", shape, zone=zone)
        elif _has_terms(zone):
            cells.doubt(name, "a boundary's heights and times are not used; keep to them yourself")
        return
    if inclusion is True:
        world = shapely.box(*(near or Vicinity(*shape.bounds).widened(MAX_RADIUS_M)))
        shape, name = world.segmentize(_LABEL_DEG) - shape, f"outside {name}"
    if shape.is_empty:
        return
    if kind == "airspace":
        if cells.find(feature, CEILING)[0] == "CEILING":
            cells.doubt(
                name,
                "a facility map's ceiling is kept, but flying under it needs an authorisation too",
            )
        yield Place("airspace", name, shape, zone=zone)
        return
    if _has_terms(zone):
        cells.doubt(
            name,
            "--no-fly closes every height at all times, so the zone's own kind, heights and times "
            "are ignored; --airspace keeps to them",
        )
    yield Place("no_fly", name, shape)


def _is_beyond(cells: Cells, entry: _Entry, radius_m: float | None, near: Vicinity | None) -> bool:
    """Return whether a circle is plainly far off, which spares drawing a whole country's."""
    point = entry.feature.geometry
    if (
        near is None
        or not isinstance(point, shapely.Point)
        or "inclusion" in entry.feature.attributes
    ):
        return False
    reach_m = cells.radius_m(entry.feature, entry.name) or radius_m or _UNSIZED_REACH_M
    return not near.widened(1.01 * reach_m).holds(point.x, point.y)


def _clip(shape: shapely.Geometry, near: Vicinity) -> shapely.Geometry:
    box = near.shape
    return (
        shape if box.covers(shape) else dissolve(list_parts(shape & box, 2)).segmentize(_LABEL_DEG)
    )


def _has_terms(zone: Zone) -> bool:
    """Return whether a zone is anything less than closed at every height and time."""
    return bool(zone.lower or zone.upper or zone.periods or zone.restriction is Restriction.NONE)


class _Outlines:
    """`_Outlines` draws the ground that each feature of a layer covers."""

    def __init__(
        self,
        cells: Cells,
        entries: Sequence[_Entry],
        kind: ZoneKind,
        radius_m: float | None,
        flown: Vicinity | None,
    ) -> None:
        self._cells, self._kind, self._radius_m = cells, kind, radius_m
        self._reach = flown and flown.widened(_UNSIZED_REACH_M).shape
        shapes = [
            (e, shape)
            for e in entries
            for shape in list_parts(fill_outlines(e.feature.geometry), 2)
        ]
        self._owners = [entry for entry, _ in shapes]
        self._tree = shapely.STRtree([shape for _, shape in shapes])
        self._warn_of_loose_rings(entries)

    def draw(self, entry: _Entry) -> shapely.Geometry | None:
        """Return a zone's ground, which is empty if it is far off, or None for a label."""
        feature, name, zone = entry
        inclusion = feature.attributes.get("inclusion")
        inside = inclusion is True or (self._kind == "keep_in" and inclusion is not False)
        own_m = self._cells.radius_m(feature, name)
        reach_m = self._radius_m if own_m is None else own_m
        is_unsized = not reach_m and not list_parts(fill_outlines(feature.geometry), 2)
        if is_unsized and self._reach and self._reach.disjoint(feature.geometry):
            return shapely.Polygon()
        polygons = [
            self._widen(name, each, own_m, inside) for each in list_parts(feature.geometry, 2)
        ]
        lines, points = list_parts(feature.geometry, 1), list_parts(feature.geometry, 0)
        rings = [line for line in lines if is_outline(line)]
        if rings and inside and reach_m:
            self._cells.doubt(
                name, "a closed line with a radius is a lane, and its inside is closed"
            )
        elif rings:
            polygons += [fill_outlines(ring) for ring in rings]
        if zone.restriction is Restriction.CEILING and own_m is None:
            polygons += [cell for point in points if (cell := _find_cell(point))]
            points = [point for point in points if not _find_cell(point)]
        if reach_m:
            if reach_m < _LEAST_LIKELY_RADIUS_M and (lines or points):
                self._cells.doubt(name, f"its radius is only {reach_m:g} m; check the unit")
            polygons += [buffer_by_metres(part, reach_m, inside) for part in (*points, *lines)]
            return dissolve(polygons)
        thin = shapely.GeometryCollection([*polygons, *points, *(set(lines) - set(rings))])
        unsized = [point for point in list_loose_parts(thin, 0) if not self._is_label(entry, point)]
        if unsized or list_loose_parts(thin, 1):
            raise self._cells.error(
                feature,
                name,
                "a point or line needs a radius above 0 to be a zone; find the radius that its "
                "authority sets, and give it in a column radius_m or with --no-fly-radius",
            )
        return dissolve(polygons) if polygons else None

    def _widen(
        self, name: str, polygon: shapely.Geometry, own_m: float | None, inside: bool
    ) -> shapely.Geometry:
        """Buffer a polygon by its own radius, unless it is already the circle of that radius."""
        if not own_m:
            return polygon
        flat = project_to_metres(polygon)
        if 0.97 < flat.length / (2 * pi * own_m) < 1.03 and flat.area > 0.95 * pi * own_m**2:
            return polygon
        if inside:
            self._cells.doubt(name, "a boundary's polygon is not widened by its radius or buffer")
            return polygon
        self._cells.doubt(name, "the polygon is widened by its radius or buffer")
        return polygon | buffer_by_metres(polygon, own_m)

    def _is_label(self, entry: _Entry, point: shapely.Point) -> bool:
        """Return whether a point with no radius only labels a zone that it is in or beside."""
        around, beside = (
            [self._owners[index] for index in self._tree.query(point, "dwithin", within_deg)]
            for within_deg in (0, _LABEL_DEG)
        )
        if any(owner.name == entry.name for owner in around):
            return True
        is_label = any(owner.name == entry.name for owner in beside) or any(
            self._kind != "airspace" or not _has_terms(owner.zone) for owner in around
        )
        if is_label:
            self._cells.doubt(
                entry.name,
                "a point with no radius is taken for the label of the zone that it is in or "
                "beside; if it is a zone of its own, give its radius",
            )
        return is_label

    def _warn_of_loose_rings(self, entries: Sequence[_Entry]) -> None:
        """Warn of lines that enclose ground. They may be an outline, or a network of roads."""
        lines = [(e.name, line) for e in entries for line in list_parts(e.feature.geometry, 1)]
        lines = [(name, line) for name, line in lines if not is_outline(line)]
        enclosed = shapely.polygonize([line for _, line in lines])
        shapely.prepare(enclosed)
        for name, line in lines:
            if enclosed.covers(line):
                self._cells.doubt(
                    name,
                    "several lines enclose ground that is not filled; make it a polygon",
                )


def _find_cell(point: shapely.Point) -> shapely.Polygon | None:
    """Return the cell of a facility map, if the point is within a second of arc of its centre."""
    centre = np.array(point.coords[0])
    corner = np.floor(centre / _CELL_DEG) * _CELL_DEG
    if np.abs(centre - corner - _CELL_DEG / 2).max() > 30 / METRES_PER_DEGREE:
        return None
    corners = np.array([corner, centre - _CELL_DEG / 2])
    return shapely.box(*corners.min(axis=0), *(corners.max(axis=0) + _CELL_DEG))
