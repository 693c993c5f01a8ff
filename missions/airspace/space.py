"""Find legs through the air that a mission may use, round whatever bars the straight track."""

from __future__ import annotations

from copy import copy
from functools import cached_property

import numpy as np
import shapely

from missions.airspace.bypass import Bypasses
from missions.airspace.envelope import INSET_M, Envelope
from missions.airspace.link import find_tether
from missions.airspace.paths import NO_PATH, Paths
from missions.airspace.roadmap import STAND_OFF_M, Roadmap
from planner.arrays import Bools, Floats, Ints

_FRINGE_REACH_M = 2.0 ** np.arange(1, 9)
_BORDER_M = 1000.0
_WORTH_TURNING_S = 1.0
"""A way round must save this much, since its corners cost time too."""


class Airspace(Envelope):
    """An `Airspace` is an envelope with a roadmap round what closes it.

    The roadmap leads round zones, obstacles, unknown ground and cliffs.
    """

    key = b""
    """`key` tells apart the airspaces of one mission, which differ only in their launch sites."""

    def tether(self, pad: Floats) -> Airspace:
        """Return the part that the limits on the link and the distance leave to one launch site."""
        if not self.settings.is_tethered:
            return self
        if (key := pad.tobytes()) not in self._parts:
            part, (shadow, outline) = copy(self), find_tether(self, pad)
            part.key, part.band = key, self.band.above(shadow)
            part.arrays = part.band.arrays
            beyond = self.window.buffer(_BORDER_M, join_style="mitre")
            part._roadmap = Roadmap(beyond - (outline - self._roadmap.obstacles))
            for name in ("open_ground", "_open_regions"):
                vars(part).pop(name, None)
            self._parts[key] = part
        return self._parts[key]

    def contains(self, points: Floats) -> Bools:
        """Tell whether each point is between the floor and the ceiling, but for rounding."""
        floor, ceiling = self.limits(points[:, :2])
        return np.asarray((floor - INSET_M <= points[:, 2]) & (points[:, 2] <= ceiling + INSET_M))

    def legs(self, starts: Floats, ends: Floats) -> Paths:
        """Return legs that go round what bars the straight track, or what is slower to fly over."""
        paths = self.straight(starts, ends)
        barred = np.flatnonzero(~paths.flyable)
        others = self._bypass(starts, ends, paths) if self.obstructions else {}
        if len(barred):
            detours = self._find_detours(starts[barred], ends[barred])
            others |= dict(zip(barred.tolist(), detours, strict=True))
        if not others:
            return paths
        return Paths.of([others[leg] if leg in others else paths[leg] for leg in range(len(paths))])

    def detours_m(self, points: Floats, sources: int) -> Floats:
        """Return how much farther it is to go round, from the first `sources` points to all."""
        gates = self._join_roadmap(points)
        xy = np.where(np.isnan(gates), points[:, :2], gates)
        detours_m = self._roadmap.detours_m(xy, sources)
        # A long straight leg can climb an escarpment that the roadmap takes for a wall.
        origins, ends = np.nonzero(np.isinf(detours_m))
        direct = self.straight(points[origins], points[ends]).flyable
        detours_m[origins[direct], ends[direct]] = 0
        return detours_m

    def regions(self, points: Floats) -> Ints:
        """Return a label for each point, the same for those that legs can join; -1 if shut in."""
        labels, gates = np.full(len(points), -1), self._join_roadmap(points)
        for label, region in enumerate(self._open_regions):
            labels[shapely.intersects_xy(region, *gates.T)] = label
        return labels

    def divides(self, things: shapely.Geometry) -> bool:
        """Tell whether `things` are near several regions that run on past the window's edge."""
        near_m = 2 * self.band.margin_m + 4 * max(self.ground.cell_m, self.surface.cell_m) + 20
        regions = np.array(self._open_regions, object)
        regions = regions[shapely.dwithin(regions, self.window.boundary, near_m)]
        return bool(len(regions) > 1 and shapely.dwithin(regions, things, 5 * near_m).sum() > 1)

    def in_the_open(self, xy: Floats) -> Bools:
        """Tell whether the ways round obstacles can begin at each place."""
        return np.asarray(shapely.intersects_xy(self.open_ground, *xy.T))

    @cached_property
    def _parts(self) -> dict[bytes, Airspace]:
        return {}

    @cached_property
    def _roadmap(self) -> Roadmap:
        return Roadmap(self.band.blocked())

    @cached_property
    def open_ground(self) -> shapely.Geometry:
        """Return where any straight leg can be flown: the window, less the roadmap's obstacles."""
        outline = self._roadmap.obstacles.buffer(STAND_OFF_M, join_style="mitre", mitre_limit=2)
        free = self.window.difference(outline)
        shapely.prepare(free)
        return free

    @cached_property
    def _open_regions(self) -> list[shapely.Geometry]:
        return list(shapely.get_parts(self.open_ground))

    @cached_property
    def _bypasses(self) -> Bypasses:
        """Return the ways round what rises above the floor or hangs below the ceiling."""
        settings = self.settings
        barriers = [limit.barrier for limit in self.obstructions]
        shapes = np.array([barrier.shape for barrier in barriers], object)
        xy = shapely.get_coordinates(shapely.point_on_surface(shapes))
        humps = [
            barrier.is_ceiling
            or not barrier.find_altitudes(at, ground_m) < ground_m + settings.min_clearance
            for barrier, at, ground_m in zip(barriers, xy, self.ground.heights(xy), strict=True)
        ]
        return Bypasses(shapely.union_all(shapes[humps]))

    def _bypass(self, starts: Floats, ends: Floats, straight: Paths) -> dict[int, Floats]:
        """Return by leg the ways round obstructions that are quicker than the `straight` legs."""
        to_beat_s = self._time_roughly(straight) - _WORTH_TURNING_S
        slow = np.flatnonzero(straight.flyable & (self._time_steps(ends - starts) < to_beat_s))
        longest_m = to_beat_s[slow] * self.settings.speed
        ways = list(self._bypasses.find(starts[slow, :2], ends[slow, :2], longest_m))
        legs = slow[[row for row, _ in ways]].tolist()
        paths = self.through(
            [self._lift_track(starts[slow[row]], way, ends[slow[row]]) for row, way in ways]
        )
        quicker = {}
        for index, (leg, seconds) in enumerate(zip(legs, self._time_roughly(paths), strict=True)):
            if seconds < to_beat_s[leg]:
                quicker[leg], to_beat_s[leg] = paths[index], seconds
        return quicker

    def _time_roughly(self, paths: Paths) -> Floats:
        """Time paths in still air with no acceleration. One that cannot be flown takes for ever."""
        clock_s = np.r_[0, self._time_steps(np.diff(paths.vertices, axis=0)).cumsum(), 0]
        return np.where(
            paths.flyable, clock_s[paths.offsets[1:] - 1] - clock_s[paths.offsets[:-1]], np.inf
        )

    def _time_steps(self, steps: Floats) -> Floats:
        """Return the seconds that each of the (n, 3) `steps` takes at full speed in still air."""
        settings, rises = self.settings, steps[:, 2]
        upright_s = np.maximum(rises / settings.climb_rate, -rises / settings.descent_rate)
        return np.maximum(np.hypot(steps[:, 0], steps[:, 1]) / settings.speed, upright_s)

    def _join_roadmap(self, points: Floats) -> Floats:
        """Return where each point joins the roadmap, or NaN if it cannot.

        The roadmap's obstacles are a little larger than the real ones. A point in that fringe
        leaves it by the shortest straight leg that can really be flown.
        """
        gates = points[:, :2].copy()
        bearings = np.exp(2j * np.pi * np.arange(16) / 16)
        offsets = np.outer(_FRINGE_REACH_M, bearings).ravel().view(float).reshape(-1, 2)
        for index in np.flatnonzero(~self.in_the_open(gates)):
            around = gates[index] + offsets
            exits = self._clip_to_band(around[self.in_the_open(around)], points[index, 2])
            exits = exits[np.isfinite(exits[:, 2])]
            exits = exits[self.straight(np.broadcast_to(points[index], exits.shape), exits).flyable]
            gates[index] = exits[0, :2] if len(exits) else np.nan
        return gates

    def _find_detours(self, starts: Floats, ends: Floats) -> list[Floats]:
        first, last = self._join_roadmap(starts), self._join_roadmap(ends)
        joined = np.flatnonzero(np.isfinite(first[:, 0] + last[:, 0]))
        ways = self._roadmap.ways(first[joined], last[joined])
        tracks = {
            int(leg): self._lift_track(
                starts[leg], np.vstack([first[leg], way, last[leg]]), ends[leg]
            )
            for leg, way in zip(joined, ways, strict=True)
            if way is not None
        }
        legs = self.through(list(tracks.values()))
        found = {leg: legs[index] for index, leg in enumerate(tracks)}
        return [found.get(leg, NO_PATH) for leg in range(len(starts))]

    def _lift_track(self, start: Floats, turns: Floats, end: Floats) -> Floats:
        """Return the track through `turns`, changing altitude evenly as far as the band allows."""
        apart = np.hypot(*(turns[:, None] - [start[:2], end[:2]]).T).min(axis=0) > 1e-9
        track = np.vstack([start[:2], turns[apart], end[:2]])
        along = np.hypot(*np.diff(track, axis=0).T).cumsum()
        even = start[2] + (end[2] - start[2]) * along[:-1] / max(along[-1], 1e-9)
        return np.vstack([start, self._clip_to_band(track[1:-1], even), end])

    def _clip_to_band(self, xy: Floats, altitudes: Floats | float) -> Floats:
        return np.column_stack([xy, np.clip(altitudes, *self.limits(xy))])
