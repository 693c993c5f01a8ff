"""The limits on where a drone may be, and the straight legs that keep them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from operator import mul

import numpy as np
import shapely
from scipy import sparse

from missions.airspace.paths import NO_PATH, Paths
from missions.mission import Place, positions
from missions.settings.model import Settings
from planner.arrays import Bools, Floats
from terrain import Band, Ground
from terrain.barriers import Barrier

INSET_M = 0.05
"""Kept inside every limit, so that rounding in a file cannot break one."""
_QUARTER_SEGMENTS = 3


class Envelope:
    """The band between floor and ceiling, less the zones and all that is outside the keep-in."""

    def __init__(
        self, surface: Ground, ground: Ground, settings: Settings, places: Sequence[Place]
    ) -> None:
        self.surface, self.ground, self.frame = surface, ground, ground.frame
        self.models = list(dict.fromkeys([surface, ground]))
        self.settings = settings
        self.window = shapely.box(*ground.bounds)
        self.zones = self._union(places, "no_fly")
        keep_in = self._union(places, "keep_in")
        beyond = self.window.buffer(settings.margin + 1, join_style="mitre")
        self.outside = shapely.Polygon() if keep_in.is_empty else beyond.difference(keep_in)
        barred = shapely.union(self.zones, self.outside).intersection(beyond)
        self.forbidden = _grown(barred, settings.margin + INSET_M)
        shapely.prepare([self.zones, self.outside, self.forbidden])
        self.band = Band(
            surface,
            ground,
            settings.min_clearance,
            settings.max_height,
            settings.margin,
            [Barrier(self.forbidden)],
            INSET_M,
        )
        self.arrays = self.band.arrays
        """The envelope as the kernels of `missions.airspace.limits` take it."""

    def locate(self, points: Sequence[Place]) -> Floats:
        return self.frame.to_local(positions(points))

    def limits(self, xy: Floats) -> tuple[Floats, Floats]:
        """The lowest and highest altitude at each place; NaN where a drone may not be."""
        floor, ceiling = self.band.limits(xy)
        closed = ~(floor <= ceiling)
        return np.where(closed, np.nan, floor), np.where(closed, np.nan, ceiling)

    def holds(self, xy: Floats) -> Bools:
        """Whether each place is so far inside the window that what is unknown there truly is."""
        inner = self.window.buffer(-1.1 * self.band.margin_m - 1, join_style="mitre")
        return np.asarray(shapely.intersects_xy(inner, *xy.T))

    def visible(self, eyes: Floats, points: Floats) -> Bools:
        """Pair by pair. Two rasters never quite agree, so the ground may hide things too."""
        return np.asarray(np.all([model.visible(eyes, points) for model in self.models], axis=0))

    def reach(self, eyes: Floats, points: Floats, range_m: float, angle: float) -> sparse.csr_array:
        return reduce(mul, (model.reach(eyes, points, range_m, angle) for model in self.models))

    def highest(self, xy: Floats, radius_m: float) -> Floats:
        return np.asarray(np.max([model.highest(xy, radius_m) for model in self.models], axis=0))

    def straight(self, starts: Floats, ends: Floats) -> Paths:
        """Legs that keep to the straight track, climbing and descending no more than they must."""
        return Paths(*self.band.profiles(starts, ends))

    def through(self, tracks: Sequence[Floats]) -> Paths:
        """For each list of 3D points, the path that flies straight from each to the next."""
        tracks = [np.nan_to_num(track, nan=-1e9) for track in tracks]
        pieces = self.straight(
            np.concatenate([NO_PATH, *(track[:-1] for track in tracks)]),
            np.concatenate([NO_PATH, *(track[1:] for track in tracks)]),
        )
        flyable, spans = pieces.flyable, np.cumsum([0, *(len(track) - 1 for track in tracks)])
        paths = [
            np.vstack([pieces[first], *(pieces[piece][1:] for piece in range(first + 1, last))])
            if flyable[first:last].all()
            else NO_PATH
            for first, last in pairwise(spans)
        ]
        return Paths.of(paths)

    def _union(self, places: Sequence[Place], kind: str) -> shapely.Geometry:
        shapes = [self.frame.project(place.geometry) for place in places if place.kind == kind]
        return shapely.union_all(shapely.make_valid([shapely.Polygon(), *shapes]))


def _grown(shape: shapely.Geometry, distance_m: float) -> shapely.Geometry:
    """A polygon of few corners that holds every point within `distance_m` of `shape`."""
    tolerance_m = min(distance_m / 10, 1.0)
    # A buffer's corners lie on the true circle, so its chords cut in. GEOS rounds the number of
    # chords in an arc, which may make one half as long again.
    chords_cut_in = np.cos(1.5 * np.pi / 4 / _QUARTER_SEGMENTS)
    radius_m = 1.01 * (distance_m + tolerance_m) / chords_cut_in
    return shape.simplify(tolerance_m).buffer(radius_m, quad_segs=_QUARTER_SEGMENTS)
