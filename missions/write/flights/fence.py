"""Turn zones, tall obstacles and the keep-in boundary into an autopilot's fence of a few rings.

The ground that a sortie can reach without crossing a zone is one polygon. Its outline is the
ring to stay in and its holes are the rings to stay out of, so no ring has a hole of its own.
Rings lose vertices only by forbidding more ground, and never ground near the path.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from missions.mission import Mission, Place, Sortie
from missions.write.obstructions import find_binding_zones, find_tall_obstacles
from planner.arrays import Bools, Floats
from terrain import Frame

MOST_VERTICES = 60
"""PX4 stores 64 fence points and Copter 70, of which each spends a few on bookkeeping."""
_FEWEST_VERTICES = 4
_TOUCHING_M = 0.1
_LEAST_ROOM_M = 2.0
_MOST_ZONES = 100
_MOST_DETAIL = 250
_EVERYWHERE = shapely.box(-2e7, -2e7, 2e7, 2e7)

Shapes = NDArray[np.object_]


class Ring(NamedTuple):
    """A `Ring` is one polygon of a geofence, which the drone must stay in or stay out of."""

    keeps_in: bool
    lonlat: Floats
    """The (n, 2) corners run clockwise, and the ring is not closed."""


class Fence(NamedTuple):
    """A `Fence` is one sortie's geofence."""

    rings: tuple[Ring, ...] = ()
    left_out: tuple[Place, ...] = ()
    """`left_out` holds the zones, obstacles and boundaries that the rings do not enforce."""


class _Outline(NamedTuple):
    """An `_Outline` is a ring in local metres, at one stage of losing its vertices."""

    xy: Floats
    """The (n, 2) corners have the forbidden ground on their left."""
    cost_m2: float
    """Dropping the latest vertex forbade this much more ground."""


def build_fences(mission: Mission) -> dict[str, Fence]:
    """Return each sortie's geofence, under the sortie's name."""
    zones, boundaries = list_keep_outs(mission), mission.places_of("keep_in")
    if not zones and not boundaries:
        return {sortie.name: Fence() for sortie in mission.sorties}
    frame = mission.terrain.frame
    shapes = _project(frame, [*zones, *boundaries])
    zone_shapes, inside = shapes[: len(zones)], shapely.union_all(shapes[len(zones) :])
    is_obstacle = np.array([zone.obstacle is not None for zone in zones], bool)
    zone_shapes[is_obstacle] = shapely.buffer(
        zone_shapes[is_obstacle],
        [z.obstacle.radius_m + mission.settings.obstacle_margin / 2 for z in zones if z.obstacle],
        quad_segs=2,
    )

    def fence(sortie: Sortie) -> Fence:
        line = shapely.LineString(frame.to_local(sortie.lonlat.round(8)))
        path = line if line.length else shapely.Point(line.coords[0])
        shapely.prepare(path)
        outlines = _draw_rings(path, zone_shapes, is_obstacle, inside, mission.settings.margin)
        allowed, rings = _EVERYWHERE, []
        for xy in outlines:
            polygon = shapely.Polygon(xy)
            keeps_in = not polygon.exterior.is_ccw
            allowed = allowed & polygon if keeps_in else allowed - polygon
            rings.append(Ring(keeps_in, frame.to_lonlat(xy if keeps_in else xy[::-1]).round(8)))
        shapely.prepare(allowed)
        open_zones = compress(zones, shapely.intersects(allowed, zone_shapes))
        return Fence(tuple(rings), (*(() if inside.covers(allowed) else boundaries), *open_zones))

    return {sortie.name: fence(sortie) for sortie in mission.sorties}


def list_keep_outs(mission: Mission) -> list[Place]:
    """Return the no-fly zones, and the nearby binding zones and tall obstacles.

    A fence has no heights, so a sortie's fence omits any of these that it flies over or under.
    """
    return [
        *mission.places_of("no_fly"),
        *find_binding_zones(mission),
        *find_tall_obstacles(mission),
    ]


def _project(frame: Frame, places: list[Place]) -> Shapes:
    """Project shapes as the plan file rounds them, so that saving does not change a fence."""
    shapes = [place.geometry for place in places]
    local = shapely.transform(shapes, lambda lonlat: frame.to_local(lonlat.round(9)))
    return np.asarray(shapely.normalize(shapely.make_valid(local, method="structure")))


def _draw_rings(
    path: shapely.Geometry,
    zones: Shapes,
    is_obstacle: Bools,
    inside: shapely.Geometry,
    margin_m: float,
) -> list[Floats]:
    """Return the rings of one sortie's fence, each as (n, 2) local metres.

    A limit that the path touches is left out, as a drone that begins beyond one must get home.
    Zones have the first claim on the vertices, and obstacles the rest.
    """
    bounded = inside.contains(path) and inside.boundary.distance(path) > _TOUCHING_M
    distances_m = shapely.distance(path, zones)
    clear = np.flatnonzero((distances_m > _TOUCHING_M) & (shapely.area(zones) > 0))
    nearest = clear[np.lexsort([distances_m[clear], is_obstacle[clear]])[:_MOST_ZONES]]
    if not bounded and not nearest.size:
        return []
    ground = inside if bounded else _EVERYWHERE
    free = _find_part_with(ground - shapely.union_all(zones[nearest]), path)
    gap_m = free.boundary.distance(path)
    free = _smooth(free, path, gap_m)
    enclosed = free.area < _EVERYWHERE.area / 2
    first = zones[nearest[~is_obstacle[nearest]]]
    rings = sorted(
        free.interiors,
        key=lambda ring: (
            not shapely.intersects(shapely.Polygon(ring), first).any(),
            path.distance(ring),
        ),
    )
    room_m = min(0.7 * gap_m, max(margin_m / 2, _LEAST_ROOM_M))
    return _fit_vertex_budget([free.exterior, *rings] if enclosed else rings, path, room_m)


def _find_part_with(ground: shapely.Geometry, path: shapely.Geometry) -> shapely.Polygon:
    """Return the polygon of `ground` that holds `path`, or else the nearest one."""
    return min(shapely.get_parts(ground), key=path.distance)


def _smooth(free: shapely.Polygon, path: shapely.Geometry, gap_m: float) -> shapely.Polygon:
    """Shrink `free` until its rings are simple enough to take apart a vertex at a time."""
    step_m = min(gap_m / 10, 0.5)
    fine = coarse = _find_part_with(_shrink(free, step_m, corners="mitre"), path)
    while _count_most_vertices(coarse) > _MOST_DETAIL:
        step_m *= 2
        coarse = _shrink(coarse, step_m, corners="round")
    if coarse is not fine:
        # Near the path the detail stays, as far out as the steps together can have reached.
        near = fine & path.buffer(gap_m + 6 * step_m, quad_segs=2)
        fine = _find_part_with(coarse | near, path)
    return shapely.orient_polygons(fine, exterior_cw=True)


def _shrink(ground: shapely.Geometry, step_m: float, corners: str) -> shapely.Geometry:
    """Shrink the ground. Mitred corners keep a plain zone plain; round ones smooth a ragged one."""
    shrunk = ground.buffer(-step_m, quad_segs=2, join_style=corners, mitre_limit=2)
    return shrunk.simplify(step_m / 2)


def _count_most_vertices(ground: shapely.Geometry) -> int:
    rings = shapely.get_rings(shapely.get_parts(ground))
    return int(shapely.get_num_coordinates(rings).max(initial=0))


def _fit_vertex_budget(
    rings: list[shapely.LinearRing], path: shapely.Geometry, room_m: float
) -> list[Floats]:
    """Return as many of `rings` as fit, in order, each as true to shape as the rest allow."""
    choices: list[list[_Outline]] = []
    spare = MOST_VERTICES
    for ring in rings:
        if spare < _FEWEST_VERTICES:
            break
        outlines = _coarsen(shapely.get_coordinates(ring)[:-1], path, room_m)
        if fitting := [outline for outline in outlines if len(outline.xy) <= spare]:
            choices.append(fitting)
            spare -= len(fitting[-1].xy)
    while sum(len(outlines[0].xy) for outlines in choices) > MOST_VERTICES:
        reducible = (outlines for outlines in choices if len(outlines) > 1)
        min(reducible, key=lambda outlines: outlines[1].cost_m2).pop(0)
    return [outlines[0].xy for outlines in choices]


def _coarsen(xy: Floats, path: shapely.Geometry, room_m: float) -> Iterator[_Outline]:
    """Yield the ring, then with one vertex fewer each time, for as long as the path allows."""
    outline: _Outline | None = _Outline(xy, 0.0)
    while outline:
        yield outline
        if len(outline.xy) <= _FEWEST_VERTICES:
            return
        outline = _drop_vertex(outline.xy, path, room_m)


def _drop_vertex(xy: Floats, path: shapely.Geometry, room_m: float) -> _Outline | None:
    """Return the ring with one vertex fewer, or None if none can go.

    A vertex goes by filling a notch, or by extending two edges until they meet. Either forbids a
    triangle, and the smallest is taken that stays `room_m` from the path and leaves the ring
    simple.
    """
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
