"""The air that a mission may use, and the legs through it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import pairwise
from operator import mul

import numpy as np
import shapely
from scipy import sparse

from missions.airspace.paths import Paths
from missions.airspace.roadmap import STAND_OFF_M, Roadmap
from missions.mission import Place
from missions.settings.model import Settings
from planner.arrays import Bools, Floats, Ints
from terrain import Band, Ground

INSET_M = 0.05
"""Kept inside every limit, so that rounding in a file cannot break one."""
_QUARTER_SEGMENTS = 3
_FRINGE_REACH_M = 2.0 ** np.arange(1, 9)
_NO_PATH = np.empty((0, 3))


class Airspace:
    """The band between floor and ceiling, less the zones and all that is outside the keep-in."""

    def __init__(
        self, surface: Ground, ground: Ground, settings: Settings, places: Sequence[Place]
    ) -> None:
        self.surface, self.ground, self.frame = surface, ground, ground.frame
        self.models = list(dict.fromkeys([surface, ground]))
        self.band = Band(
            surface, ground, settings.min_clearance, settings.max_height, settings.margin
        )
        self.window = shapely.box(*ground.bounds)
        self.zones = self._union(places, "no_fly")
        keep_in = self._union(places, "keep_in")
        beyond = self.window.buffer(settings.margin + 1, join_style="mitre")
        self.outside = shapely.Polygon() if keep_in.is_empty else beyond.difference(keep_in)
        barred = shapely.union(self.zones, self.outside).intersection(beyond)
        self.forbidden = _grown(barred, settings.margin + INSET_M)
        shapely.prepare([self.zones, self.outside, self.forbidden])

    def limits(self, xy: Floats) -> tuple[Floats, Floats]:
        """The lowest and highest altitude at each place; NaN where a drone may not be."""
        floor, ceiling = self.band.limits(xy)
        floor, ceiling = floor + INSET_M, ceiling - INSET_M
        closed = ~(floor <= ceiling) | shapely.intersects_xy(self.forbidden, *xy.T)
        return np.where(closed, np.nan, floor), np.where(closed, np.nan, ceiling)

    def visible(self, eyes: Floats, points: Floats) -> Bools:
        """Pair by pair. Two rasters never quite agree, so the ground may hide things too."""
        return np.asarray(np.all([model.visible(eyes, points) for model in self.models], axis=0))

    def reach(self, eyes: Floats, points: Floats, range_m: float, angle: float) -> sparse.csr_array:
        return reduce(mul, (model.reach(eyes, points, range_m, angle) for model in self.models))

    def highest(self, xy: Floats, radius_m: float) -> Floats:
        return np.asarray(np.max([model.highest(xy, radius_m) for model in self.models], axis=0))

    def straight(self, starts: Floats, ends: Floats) -> Paths:
        """Legs that keep to the straight track, climbing and descending no more than they must."""
        tracks = shapely.linestrings(np.stack([starts[:, :2], ends[:, :2]], axis=1))
        allowed = ~shapely.intersects(self.forbidden, tracks)
        vertices, offsets = self.band.profiles(starts[allowed], ends[allowed])
        counts = np.zeros(len(starts), np.int64)
        counts[allowed] = np.diff(offsets)
        return Paths(vertices, np.r_[0, counts.cumsum()])

    def legs(self, starts: Floats, ends: Floats) -> Paths:
        """Legs that go round whatever bars the straight track."""
        paths = self.straight(starts, ends)
        barred = np.flatnonzero(~paths.flyable)
        if not len(barred):
            return paths
        legs = [paths[leg] for leg in range(len(paths))]
        for leg, path in zip(barred, self._detours(starts[barred], ends[barred]), strict=True):
            legs[leg] = path
        return Paths.of(legs)

    def through(self, tracks: Sequence[Floats]) -> Paths:
        """For each list of 3D points, the path that flies straight from each to the next."""
        return Paths.of(self._joined(tracks))

    def detours_m(self, points: Floats, sources: int) -> Floats:
        """How much farther it is to go round, from the first `sources` points to all of them."""
        gates = self._gates(points)
        xy = np.where(np.isnan(gates), points[:, :2], gates)
        detours_m = self._roadmap.detours_m(xy, sources)
        # A long straight leg can climb an escarpment that the roadmap takes for a wall.
        origins, ends = np.nonzero(np.isinf(detours_m))
        direct = self.straight(points[origins], points[ends]).flyable
        detours_m[origins[direct], ends[direct]] = 0
        return detours_m

    def regions(self, points: Floats) -> Ints:
        """A label for each point, the same for those that legs can join; -1 if it is shut in."""
        labels, gates = np.full(len(points), -1), self._gates(points)
        for label, region in enumerate(self._open_regions):
            labels[shapely.intersects_xy(region, *gates.T)] = label
        return labels

    def divides(self, things: shapely.Geometry) -> bool:
        """Whether `things` are near several regions that run on past the window's edge."""
        near_m = 2 * self.band.margin_m + 4 * max(self.ground.cell_m, self.surface.cell_m) + 20
        regions = np.array(self._open_regions, object)
        regions = regions[shapely.dwithin(regions, self.window.boundary, near_m)]
        return bool(len(regions) > 1 and shapely.dwithin(regions, things, 5 * near_m).sum() > 1)

    def holds(self, xy: Floats) -> Bools:
        """Whether each place is so far inside the window that what is unknown there truly is."""
        inner = self.window.buffer(-1.1 * self.band.margin_m - 1, join_style="mitre")
        return np.asarray(shapely.intersects_xy(inner, *xy.T))

    def in_the_open(self, xy: Floats) -> Bools:
        """Whether the ways round obstacles can begin at each place."""
        return np.asarray(shapely.intersects_xy(self.open_ground, *xy.T))

    def _union(self, places: Sequence[Place], kind: str) -> shapely.Geometry:
        shapes = [self.frame.project(place.geometry) for place in places if place.kind == kind]
        return shapely.union_all(shapely.make_valid([shapely.Polygon(), *shapes]))

    @cached_property
    def _roadmap(self) -> Roadmap:
        return Roadmap(shapely.union(self.forbidden, self.band.blocked()))

    @cached_property
    def open_ground(self) -> shapely.Geometry:
        """Where any straight leg can be flown: the window, less the roadmap's obstacles."""
        outline = self._roadmap.obstacles.buffer(STAND_OFF_M, join_style="mitre", mitre_limit=2)
        free = self.window.difference(outline)
        shapely.prepare(free)
        return free

    @cached_property
    def _open_regions(self) -> list[shapely.Geometry]:
        return list(shapely.get_parts(self.open_ground))

    def _gates(self, points: Floats) -> Floats:
        """Where each point joins the roadmap; NaN if it cannot.

        The roadmap's obstacles are a little larger than the real ones. A point in that fringe
        leaves it by the shortest straight leg that can really be flown.
        """
        gates = points[:, :2].copy()
        bearings = np.exp(2j * np.pi * np.arange(16) / 16)
        offsets = np.outer(_FRINGE_REACH_M, bearings).ravel().view(float).reshape(-1, 2)
        for index in np.flatnonzero(~self.in_the_open(gates)):
            around = gates[index] + offsets
            exits = self._within_band(around[self.in_the_open(around)], points[index, 2])
            exits = exits[np.isfinite(exits[:, 2])]
            exits = exits[self.straight(np.broadcast_to(points[index], exits.shape), exits).flyable]
            gates[index] = exits[0, :2] if len(exits) else np.nan
        return gates

    def _detours(self, starts: Floats, ends: Floats) -> list[Floats]:
        first, last = self._gates(starts), self._gates(ends)
        joined = np.flatnonzero(np.isfinite(first[:, 0] + last[:, 0]))
        ways = self._roadmap.ways(first[joined], last[joined])
        tracks = {
            int(leg): self._lifted(starts[leg], np.vstack([first[leg], way, last[leg]]), ends[leg])
            for leg, way in zip(joined, ways, strict=True)
            if way is not None
        }
        legs = self._joined(list(tracks.values()))
        found = dict(zip(tracks, legs, strict=True))
        return [found.get(leg, _NO_PATH) for leg in range(len(starts))]

    def _lifted(self, start: Floats, turns: Floats, end: Floats) -> Floats:
        """The track through `turns`, changing altitude evenly as far as the band allows."""
        apart = np.hypot(*(turns[:, None] - [start[:2], end[:2]]).T).min(axis=0) > 1e-9
        track = np.vstack([start[:2], turns[apart], end[:2]])
        along = np.hypot(*np.diff(track, axis=0).T).cumsum()
        even = start[2] + (end[2] - start[2]) * along[:-1] / max(along[-1], 1e-9)
        return np.vstack([start, self._within_band(track[1:-1], even), end])

    def _within_band(self, xy: Floats, altitudes: Floats | float) -> Floats:
        return np.column_stack([xy, np.clip(altitudes, *self.limits(xy))])

    def _joined(self, tracks: Sequence[Floats]) -> list[Floats]:
        tracks = [np.nan_to_num(track, nan=-1e9) for track in tracks]
        pieces = self.straight(
            np.concatenate([_NO_PATH, *(track[:-1] for track in tracks)]),
            np.concatenate([_NO_PATH, *(track[1:] for track in tracks)]),
        )
        flyable, spans = pieces.flyable, np.cumsum([0, *(len(track) - 1 for track in tracks)])
        return [
            np.vstack([pieces[first], *(pieces[piece][1:] for piece in range(first + 1, last))])
            if flyable[first:last].all()
            else _NO_PATH
            for first, last in pairwise(spans)
        ]


def _grown(shape: shapely.Geometry, distance_m: float) -> shapely.Geometry:
    """A polygon of few corners that holds every point within `distance_m` of `shape`."""
    tolerance_m = min(distance_m / 10, 1.0)
    # A buffer's corners lie on the true circle, so its chords cut in. GEOS rounds the number of
    # chords in an arc, which may make one half as long again.
    chords_cut_in = np.cos(1.5 * np.pi / 4 / _QUARTER_SEGMENTS)
    radius_m = 1.01 * (distance_m + tolerance_m) / chords_cut_in
    return shape.simplify(tolerance_m).buffer(radius_m, quad_segs=_QUARTER_SEGMENTS)
