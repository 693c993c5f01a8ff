"""Check obstacles and zones with heights, on close samples of the path."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import NDArray

from missions.check.boundaries import EDGE_DEG
from missions.check.fault import TOLERANCE_M, Fault, Kind
from missions.check.trace import Trace
from missions.mission import Mission, Obstacle, Place
from missions.zone import Level, Zone, find_span
from planner.arrays import Bools, Floats
from terrain import Ground

_SPACING_M = 0.25
_ROUNDING_DEG = 1e-7


class Obstructions:
    """`Obstructions` holds a plan's obstacles and its zones with heights, in the plan's frame."""

    def __init__(self, mission: Mission) -> None:
        self._settings, self._frame = mission.settings, mission.terrain.frame
        self._places = [place for place in mission.places if place.obstacle or place.zone]
        outlines = [p.geometry.segmentize(EDGE_DEG) if p.zone else p.geometry for p in self._places]
        self._shapes = self._frame.project(outlines)
        self._within_m = np.array(list(map(self._keep_away_m, self._places)))

    def check(self, trace: Trace, ground: Ground) -> Iterator[Fault]:
        if not self._places:
            return
        pairs = shapely.STRtree(trace.tracks).query(self._shapes, "dwithin", self._within_m)
        # A segment that leaves the window is a fault already, and may be of any length.
        inside = shapely.covers(shapely.box(*ground.bounds), trace.tracks)
        for index, segment in pairs.T[inside[pairs[1]]].tolist():
            place, shape, within_m = self._places[index], self._shapes[index], self._within_m[index]
            if place.zone and self._is_exempt(place.zone, trace.times_s[segment : segment + 2]):
                continue
            points = _sample_near(trace, segment, shape, within_m)
            if place.obstacle:
                above_m = points[:, 2] - _find_tops(place.obstacle, shape, points, within_m)
                kind, depths_m = Kind.OBSTACLE, self._settings.obstacle_margin - above_m
            elif place.zone:
                kind, depths_m = Kind.AIRSPACE, _find_depths(place.zone, points, ground)
            if (depths_m > TOLERANCE_M).any():
                yield trace.fault(kind, segment, points[depths_m.argmax()], self._explain(place))

    def find_entered(self, trace: Trace, points: Floats, ground: Ground) -> Bools:
        """Return whether each point is in a zone that holds at some time of a sortie."""
        entered = np.zeros(len(points), bool)
        if not self._places:
            return entered
        near = shapely.intersects(self._shapes, shapely.MultiPoint(trace.path[:, :2]).envelope)
        for index in np.flatnonzero(near).tolist():
            zone = self._places[index].zone
            if zone and not self._is_exempt(zone, trace.times_s):
                over = shapely.intersects_xy(
                    self._shapes[index].buffer(-TOLERANCE_M), *points.T[:2]
                )
                entered[over] |= _find_depths(zone, points[over], ground) > TOLERANCE_M
        return entered

    def _keep_away_m(self, place: Place) -> float:
        margin_m = self._settings.margin
        if place.obstacle:
            margin_m = self._settings.obstacle_margin + place.obstacle.radius_m
        return max(margin_m - TOLERANCE_M, 0.01)

    def _is_exempt(self, zone: Zone, times_s: Floats) -> bool:
        settings = self._settings
        from_s, to_s = times_s.min().clip(0), times_s.max() + settings.timing_slack
        span = find_span(settings.date, self._frame.lon, from_s, to_s)
        return zone.find_exemption(settings.authorised, span) is not None

    def _explain(self, place: Place) -> str:
        if place.zone:
            return f"{place.name!r}, {place.zone.heights}, {place.zone.times}"
        return f"it is not {self._settings.obstacle_margin:g} m beside or above {place.name!r}"


def check_structures(mission: Mission) -> Iterator[Fault]:
    """Check that each structure is an obstacle, as flights and sight lines are judged by those."""
    stood = defaultdict(list)
    for place in mission.places:
        if place.obstacle and place.obstacle.is_target:
            stood[place.name, place.obstacle.tops_m, place.obstacle.radius_m].append(place.geometry)
    for target in mission.targets:
        if (own := target.structure) and own.top_m is not None and target.lonlat:
            shape = shapely.union_all(stood[f"target {target.id}", (own.top_m,), own.radius_m])
            if not shape.buffer(_ROUNDING_DEG).covers(
                own.footprint or shapely.Point(target.lonlat)
            ):
                yield Fault(Kind.STRUCTURE, f"target {target.id!r}", target.lonlat)


def _sample_near(trace: Trace, segment: int, shape: shapely.Geometry, within_m: float) -> Floats:
    """Return close samples of a segment that lie within `within_m` of `shape`, as (n, 3) points."""
    start, step = trace.path[segment], trace.steps[segment]
    points = np.linspace(start, start + step, 2 + int(np.linalg.norm(step) / _SPACING_M))
    west, south, east, north = shape.bounds
    boxed = (points[:, :2] >= (west - within_m, south - within_m)).all(axis=1)
    points = points[boxed & (points[:, :2] <= (east + within_m, north + within_m)).all(axis=1)]
    shapely.prepare(shape)
    return np.asarray(points[shapely.dwithin(shape, shapely.points(points[:, :2]), within_m)])


def _find_tops(
    obstacle: Obstacle, shape: shapely.Geometry, points: Floats, within_m: float
) -> Floats:
    """Return the top of the obstacle's highest part within `within_m` beside each point."""
    tops_m = np.nan_to_num(np.array(obstacle.tops_m, float), nan=1e9)
    if not isinstance(shape, shapely.LineString):
        return np.full(len(points), tops_m[0])
    supports = shapely.get_coordinates(shape) @ [1, 1j]
    spans = np.diff(supports)
    spans[spans == 0] = 1e-9
    # As a share of each span: how far along it a point is, and how far to the side.
    shares = ((points[:, :2] @ [1, 1j])[:, None] - supports[:-1]) / spans
    spare = (within_m / np.abs(spans)) ** 2 - shares.imag**2
    first, last = shares.real + np.sqrt(spare.clip(0)) * np.array([-1, 1])[:, None, None]
    reached: NDArray[np.bool_] = (spare >= 0) & (first <= 1) & (last >= 0)
    wire_m = tops_m[:-1] + np.diff(tops_m) * np.clip([first, last], 0, 1)
    return np.asarray(np.where(reached, wire_m.max(axis=0), -np.inf).max(axis=1))


def _find_depths(zone: Zone, points: Floats, ground: Ground) -> Floats:
    """Return how far each point is from leaving the zone through its floor or its ceiling."""
    heights_m = np.nan_to_num(points[:, 2] - ground.heights(points[:, :2]))

    def measure_from(level: Level) -> Floats:
        return heights_m if level.follows_ground else points[:, 2]

    depths_m = np.full(len(points), np.inf)
    if zone.lower:
        depths_m = np.minimum(depths_m, measure_from(zone.lower) - zone.lower.lowest_m)
    if zone.upper:
        depths_m = np.minimum(depths_m, zone.upper.highest_m - measure_from(zone.upper))
    return depths_m
