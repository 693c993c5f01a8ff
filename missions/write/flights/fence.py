"""The zones and the keep-in boundary as an autopilot's fence: a few plain rings.

The ground that a sortie can reach without crossing a zone is one polygon. Its outline is the
ring to stay in and its holes are the rings to stay out of, so no ring has a hole of its own.
Rings lose vertices only by forbidding more ground, and never ground near the path.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from missions.mission import Mission, Place, Sortie
from planner.arrays import Floats

MOST_VERTICES = 60
"""PX4 stores 64 fence points and Copter 70, of which each spends a few on bookkeeping."""
_FEWEST_VERTICES = 4
_TOUCHING_M = 0.1
_LEAST_ROOM_M = 2.0


class Ring(NamedTuple):
    keeps_in: bool
    lonlat: Floats
    """Clockwise, and not closed."""


class Fence(NamedTuple):
    rings: tuple[Ring, ...] = ()
    left_out: tuple[Place, ...] = ()
    """The zones and boundaries that the rings do not enforce."""


class _Outline(NamedTuple):
    xy: Floats
    """With the forbidden ground on its left."""
    cost_m2: float
    """The ground that was forbidden to lose the last vertex."""


def fence_of(mission: Mission, sortie: Sortie) -> Fence:
    zones, boundaries = mission.places_of("no_fly"), mission.places_of("keep_in")
    if not zones and not boundaries:
        return Fence()
    frame = mission.terrain.frame
    path = shapely.LineString(frame.to_local(sortie.lonlat.round(8)))
    path = path if path.length else shapely.Point(path.coords[0])
    shapely.prepare(path)
    zone_shapes, inside = _local(mission, zones), shapely.union_all(_local(mission, boundaries))
    everywhere = shapely.GeometryCollection([path, inside, *zone_shapes]).envelope.buffer(1000)

    bounded = inside.contains(path) and inside.boundary.distance(path) > _TOUCHING_M
    avoided = zone_shapes[~shapely.dwithin(path, zone_shapes, _TOUCHING_M)]
    avoided = avoided[shapely.area(avoided) > 0]
    free = (inside if bounded else everywhere).difference(shapely.union_all(avoided))
    gap_m = _part_with(free, path).boundary.distance(path)
    room_m = min(0.7 * gap_m, max(mission.settings.margin / 2, _LEAST_ROOM_M))

    free = _smoothed(free, path, min(gap_m / 10, 0.5))
    enclosed = bounded or not free.exterior.dwithin(everywhere.exterior, 1.0)
    rings = sorted(free.interiors, key=path.distance)
    chosen = _within_budget([free.exterior, *rings] if enclosed else rings, path, room_m)

    polygons = [shapely.Polygon(xy) for xy in chosen]
    keeps_in = [not polygon.exterior.is_ccw for polygon in polygons]
    allowed = everywhere
    for polygon, is_boundary in zip(polygons, keeps_in, strict=True):
        allowed = allowed.intersection(polygon) if is_boundary else allowed.difference(polygon)
    open_zones = np.flatnonzero(shapely.intersects(allowed, zone_shapes))
    return Fence(
        rings=tuple(
            Ring(is_boundary, frame.to_lonlat(xy if is_boundary else xy[::-1]).round(8))
            for xy, is_boundary in zip(chosen, keeps_in, strict=True)
        ),
        left_out=(
            *(() if inside.covers(allowed) else boundaries),
            *(zones[index] for index in open_zones),
        ),
    )


def _local(mission: Mission, places: list[Place]) -> np.ndarray:
    shapes = np.array([place.geometry for place in places], dtype=object)
    if not places:
        return shapes
    to_local = mission.terrain.frame.to_local
    local = shapely.transform(shapes, lambda lonlat: to_local(lonlat.round(9)))
    return np.asarray(shapely.normalize(shapely.make_valid(local, method="structure")))


def _part_with(ground: shapely.Geometry, path: shapely.Geometry) -> shapely.Polygon:
    return min(shapely.get_parts(ground), key=path.distance)


def _smoothed(free: shapely.Geometry, path: shapely.Geometry, step_m: float) -> shapely.Polygon:
    """The path's part of `free`, drawn in by `step_m`, which lets fine detail go safely."""
    shrunk = _part_with(free, path).buffer(-step_m, join_style="mitre", mitre_limit=2)
    simple = _part_with(shrunk, path).simplify(step_m / 2)
    return shapely.orient_polygons(simple, exterior_cw=True)


def _within_budget(
    rings: list[shapely.LinearRing], path: shapely.Geometry, room_m: float
) -> list[Floats]:
    """As many of `rings` as fit, in their order, each as close to its shape as the rest allow."""
    choices: list[list[_Outline]] = []
    spare = MOST_VERTICES
    for ring in rings:
        if spare < _FEWEST_VERTICES:
            break
        outlines = _coarser(shapely.get_coordinates(ring)[:-1], path, room_m)
        if fitting := [outline for outline in outlines if len(outline.xy) <= spare]:
            choices.append(fitting)
            spare -= len(fitting[-1].xy)
    while sum(len(outlines[0].xy) for outlines in choices) > MOST_VERTICES:
        reducible = (outlines for outlines in choices if len(outlines) > 1)
        min(reducible, key=lambda outlines: outlines[1].cost_m2).pop(0)
    return [outlines[0].xy for outlines in choices]


def _coarser(xy: Floats, path: shapely.Geometry, room_m: float) -> Iterator[_Outline]:
    """The ring, then with one vertex fewer each time, for as long as the path allows."""
    outline: _Outline | None = _Outline(xy, 0.0)
    while outline:
        yield outline
        if len(outline.xy) <= _FEWEST_VERTICES:
            return
        outline = _without_a_vertex(outline.xy, path, room_m)


def _without_a_vertex(xy: Floats, path: shapely.Geometry, room_m: float) -> _Outline | None:
    """Forbid the least triangle that saves a vertex: fill a notch, or extend two edges to meet."""
    before, after = np.roll(xy, 1, axis=0), np.roll(xy, -1, axis=0)
    incoming, edge = xy - before, after - xy
    outgoing = np.roll(edge, -1, axis=0)
    turn, closing = _cross(incoming, edge), _cross(incoming, outgoing)
    notch = turn <= 0
    meets = ~notch & (np.roll(turn, -1) > 0) & (closing > 0)
    reach = np.divide(_cross(edge, outgoing), closing, out=np.zeros(len(xy)), where=meets)
    apex = np.where(notch[:, None], before, xy + reach[:, None] * incoming)
    areas_m2 = np.abs(_cross(apex - xy, edge)) / 2

    candidates = np.flatnonzero(notch | meets)
    for index in candidates[np.argsort(areas_m2[candidates], kind="stable")]:
        if path.dwithin(shapely.Polygon([xy[index], apex[index], after[index]]), room_m):
            continue
        fewer = xy.copy()
        if meets[index]:
            fewer[(index + 1) % len(xy)] = apex[index]
        fewer = np.delete(fewer, index, axis=0)
        if shapely.linearrings(fewer).is_simple:
            return _Outline(fewer, float(areas_m2[index]))
    return None


def _cross(first: Floats, second: Floats) -> Floats:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
