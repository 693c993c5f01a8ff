"""Trace a sortie in the plan's local frame, as the checks look at it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from missions.check.fault import TOLERANCE_M, TOLERANCE_S, Fault, Kind
from missions.mission import Sortie
from planner.arrays import Floats, Ints
from terrain import Frame


@dataclass(frozen=True, eq=False)
class Trace:
    """A `Trace` is a sortie's path in the plan's frame. Segment n leaves vertex n."""

    sortie: Sortie
    frame: Frame

    @cached_property
    def path(self) -> Floats:
        """Return the (n, 3) vertices, as east, north and altitude."""
        return np.column_stack([self.frame.to_local(self.sortie.lonlat), self.sortie.altitudes_m])

    @cached_property
    def times_s(self) -> Floats:
        return np.asarray(self.sortie.times_s, float)

    @cached_property
    def steps(self) -> Floats:
        """Return the (n - 1, 3) vectors from each vertex to the next."""
        return np.diff(self.path, axis=0)

    @cached_property
    def tracks(self) -> Any:
        """Return each segment's ground track: a line, or a point if it is vertical or a hover."""
        xy = self.path[:, :2]
        lines = shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1))
        return np.where(self.steps[:, :2].any(axis=1), lines, shapely.points(xy[:-1]))

    @cached_property
    def cruise(self) -> range:
        """Return the numbers of the segments between the climb and the descent.

        A purely vertical sortie has none.
        """
        from_start, from_end = (
            np.flatnonzero(np.hypot(*(self.path - self.path[end])[:, :2].T) > TOLERANCE_M)
            for end in (0, -1)
        )
        if not len(from_start) or not len(from_end):
            return range(0)
        return range(from_start[0] - 1, from_end[-1] + 1)

    def positions(self, times_s: Floats) -> Floats:
        return np.column_stack([np.interp(times_s, self.times_s, axis) for axis in self.path.T])

    def lanes_at(self, times_s: Floats) -> Ints:
        """Return the number of the lane that is flown at each time, or -1. The later one wins."""
        numbers = np.full(len(times_s), -1)
        for number, lane in enumerate(self.sortie.lanes):
            start_s, end_s = self.times_s[[lane.first, lane.last]]
            numbers[(start_s - TOLERANCE_S <= times_s) & (times_s <= end_s + TOLERANCE_S)] = number
        return numbers

    def fault(self, kind: Kind, segment: int | None, xy: Floats, detail: str = "") -> Fault:
        """Return a fault at `xy`, in one segment, or in the whole sortie if `segment` is None."""
        where = f"sortie {self.sortie.name}"
        lon, lat = self.frame.to_lonlat(xy[:2])[0].tolist()
        return Fault(
            kind,
            where if segment is None else f"{where}, segment {segment + 1}",
            (lon, lat),
            detail,
        )


def measure_misses_m(offsets: Floats, steps: Floats) -> Floats:
    """Return how far each of the (n, 3) `offsets` is from the segment from 0 to its step."""
    shares = np.clip(np.vecdot(offsets, steps) / (np.vecdot(steps, steps) + 1e-30), 0, 1)
    return np.asarray(np.linalg.norm(offsets - shares[:, None] * steps, axis=1))
