"""Hold the limits on where a drone may be, and find straight legs within them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import pairwise
from operator import mul

import numpy as np
import shapely
from scipy import sparse

from missions.airspace.limits import fill_flyable
from missions.airspace.paths import NO_PATH, Paths
from missions.barriers import INSET_M, Limit, find_limits, grow
from missions.mission import Place, positions
from missions.settings.model import Settings
from missions.wording import listed
from missions.zone import Effect
from planner.arrays import Bools, Floats
from terrain import Band, Ground
from terrain.barriers import Barrier

__all__ = ["INSET_M", "Envelope", "closes_every_height"]


class Envelope:
    """An `Envelope` is the band between floor and ceiling, less obstacles and zones.

    All that lies beyond the keep-in boundary is closed too.

    Every floor and ceiling is drawn in by the allowance for the position error. The true limits
    are those of `settings` and `obstructions`.
    """

    def __init__(
        self, surface: Ground, ground: Ground, settings: Settings, places: Sequence[Place]
    ) -> None:
        self.surface, self.ground, self.frame = surface, ground, ground.frame
        self.models = list(dict.fromkeys([surface, ground]))
        self.settings = settings
        self.window = shapely.box(*ground.bounds)
        beyond = self.window.buffer(settings.margin + 1, join_style="mitre")
        closed = list(filter(closes_every_height, places))
        self.zones = self._unite(closed, beyond)
        """`zones` is the union of the zones that close every height."""
        keep_in = [place for place in places if place.kind == "keep_in"]
        self.outside = beyond - self._unite(keep_in, beyond) if keep_in else shapely.Polygon()
        self.forbidden = grow(shapely.union(self.zones, self.outside), settings.margin + INSET_M)
        shapely.prepare([self.zones, self.outside, self.forbidden])
        self._closed = closed
        others = [place for place in places if not closes_every_height(place)]
        self.obstructions = find_limits(others, settings, self.frame, self.window)
        """`obstructions` holds the floors and ceilings that obstacles and the other zones set."""
        allowance_m = settings.height_allowance_m
        barriers = [limit.barrier.tightened(allowance_m) for limit in self.obstructions]
        self.band = Band(
            surface,
            ground,
            settings.min_clearance + allowance_m,
            settings.max_height - allowance_m,
            settings.margin,
            [Barrier(self.forbidden), *barriers],
            INSET_M,
        )
        self.arrays = self.band.arrays
        """`arrays` holds the envelope as the kernels of `missions.airspace.limits` take it."""

    def locate(self, points: Sequence[Place]) -> Floats:
        """Return the (n, 2) positions of some places in the frame."""
        return self.frame.to_local(positions(points))

    def limits(self, xy: Floats) -> tuple[Floats, Floats]:
        """Return the lowest and highest altitude at each place, or NaN where a drone may not be."""
        floor, ceiling = self.band.limits(xy)
        closed = ~(floor <= ceiling)
        return np.where(closed, np.nan, floor), np.where(closed, np.nan, ceiling)

    def holds(self, xy: Floats) -> Bools:
        """Tell whether each place is well inside the window.

        Ground that is unknown there is unknown in the raster, and not merely unread.
        """
        inner = self.window.buffer(-1.1 * self.band.margin_m - 1, join_style="mitre")
        return np.asarray(shapely.intersects_xy(inner, *xy.T))

    def visible(self, eyes: Floats, points: Floats) -> Bools:
        """Tell whether each eye sees its own point.

        Two rasters never quite agree, so either may hide things.
        """
        return np.asarray(np.all([model.visible(eyes, points) for model in self.models], axis=0))

    def reach(self, eyes: Floats, points: Floats, range_m: float, angle: float) -> sparse.csr_array:
        """Return the eyes x points that `Ground.reach` finds in every raster."""
        return reduce(mul, (model.reach(eyes, points, range_m, angle) for model in self.models))

    def highest(self, xy: Floats, radius_m: float) -> Floats:
        """Return the highest altitude of any raster within `radius_m`, or NaN if any is unknown."""
        return np.asarray(np.max([model.highest(xy, radius_m) for model in self.models], axis=0))

    def allows(self, starts: Floats, ends: Floats) -> Bools:
        """Tell whether each straight segment keeps the limits as it stands."""
        flyable = np.zeros(len(starts), bool)
        fill_flyable(self.arrays, np.stack([starts, ends], axis=1), flyable)
        return flyable

    def straight(self, starts: Floats, ends: Floats) -> Paths:
        """Return legs on the straight track, which climb and descend no more than they must."""
        return Paths(*self.band.profiles(starts, ends))

    def through(self, tracks: Sequence[Floats]) -> Paths:
        """Return for each list of 3D points the path that flies straight from each to the next."""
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

    def find_limits_in(self, region: shapely.Geometry) -> list[Limit]:
        """Return the `obstructions` that hold somewhere in a region."""
        found = np.sort(self._obstruction_tree.query(region, "intersects"))
        return [self.obstructions[index] for index in found]

    def explain_closed(self, xy: Floats) -> str:
        """Say why no drone may be above a place, as the rest of a sentence about that place."""
        point, margin = shapely.Point(xy), f"the --margin of {self.settings.margin:g} m"
        if self.forbidden.intersects(point):
            to_zone, to_outside = shapely.distance([self.zones, self.outside], point)
            if to_outside < to_zone or np.isnan(to_zone):
                return f"is outside the keep-in boundary, or within {margin}"
            shapes = self.frame.project([zone.geometry for zone in self._closed])
            zone = self._closed[shapely.distance(shapes, point).argmin()]
            what = "a no-fly zone" if zone.zone is None else "a zone"
            return f"is in {what}, or within {margin} of one: {self._describe(zone)}"
        if np.isnan(self.highest(xy, self.settings.margin) + self.ground.heights(xy))[0]:
            return f"has unknown ground under it or within {margin}"
        if limits := self.find_limits_in(point):
            causes = listed((self._describe(limit.place) for limit in limits), 3)
            return f"has no room between its floor and its ceiling, because of {causes}"
        return "is beside ground so high that the floor there is above the ceiling"

    def explain_no_launch(self, xy: Floats) -> str | None:
        """Say, as `explain_closed` does, why no drone may climb from a place, if none may."""
        if np.isnan(self.limits(xy[None])[0][0]):
            return self.explain_closed(xy)
        pad_m = self.highest(xy, 0)[0]
        for place, barrier in self.find_limits_in(shapely.Point(xy)):
            if not barrier.is_ceiling and barrier.find_altitudes(xy, pad_m) > pad_m:
                return f"is under or too near {self._describe(place)}"
        return None

    def _describe(self, place: Place) -> str:
        if place.obstacle:
            radius_m = place.obstacle.radius_m
            return f"the obstacle {place.name!r}" + f", give or take {radius_m:.0f} m" * (
                radius_m > 0
            )
        if place.zone is None:
            return (
                f"{place.name!r} (--no-fly closes every height, and any limits in its file are "
                "ignored; --airspace keeps to them)"
            )
        terms = f"{place.zone.restriction}, {place.zone.heights}"
        if place.zone.lower and closes_every_height(place):
            floor_m = self.settings.min_clearance
            terms += f", which leaves no room over a --min-clearance of {floor_m:g} m"
        return f"{place.name!r} ({terms})"

    @cached_property
    def _obstruction_tree(self) -> shapely.STRtree:
        return shapely.STRtree([limit.barrier.shape for limit in self.obstructions])

    def _unite(self, places: Sequence[Place], within: shapely.Geometry) -> shapely.Geometry:
        """Return the union of some places in the frame, clipped to `within`."""
        shapes = self.frame.project([shapely.Polygon(), *(place.geometry for place in places)])
        near = shapely.intersects(shapely.envelope(shapes), within)
        return shapely.union_all([shapely.Polygon(), *shapely.make_valid(shapes[near])]) & within


def closes_every_height(place: Place) -> bool:
    return place.zone.effect is Effect.KEPT_OUT if place.zone else place.kind == "no_fly"
