"""Check a crew's moves between launch sites: allowed, on the roads, and given time enough."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import shapely

from missions.check.fault import TOLERANCE_S, Fault, Kind
from missions.check.trace import Trace
from missions.mission import Drive, Mission
from missions.settings.drone import Drone
from planner.arrays import Floats

_SAME_SITE_M = 0.5
_ROADSIDE_M = 31.0
"""A drive this near to a road is on it."""
_SCALE_SHARE = 1e-3


class Drives:
    """`Drives` checks the crews' drives against a plan's roads and its `--drive-speed`."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._frame = mission, mission.terrain.frame

    def check(
        self, traces: Sequence[Trace], drone: Drone, tied_to: Floats | None
    ) -> Iterator[Fault]:
        """Check the drives of one drone's `traces`.

        Its crew may be `tied_to` a site at the start.
        """
        at, free_s = tied_to, 0.0
        for trace in sorted(traces, key=lambda trace: trace.times_s[0]):
            drive = trace.sortie.drive
            if trace.sortie.charge is None and (detail := self._judge(trace, drive, at)):
                yield trace.fault(Kind.DRIVE, None, trace.path[0], detail)
            elif drive and trace.times_s[0] < free_s + drive.duration_s - TOLERANCE_S:
                early_s = free_s + drive.duration_s - trace.times_s[0]
                detail = f"it takes off {early_s:.0f} s before the crew can be ready"
                yield trace.fault(Kind.DRIVE, None, trace.path[0], detail)
            at, free_s = trace.path[-1, :2], trace.times_s[-1] + drone.swap_s

    def _judge(self, trace: Trace, drive: Drive | None, at: Floats | None) -> str | None:
        """Return what is wrong with the way from `at` to a sortie's take-off, or None."""
        speed_km_h, pad = self._mission.settings.drive_speed, trace.path[0, :2]
        if drive is None:
            moved = at is not None and np.hypot(*(pad - at)) > _SAME_SITE_M
            return "no drive leads to it from where the crew is" if moved else None
        if speed_km_h is None:
            return "the plan has no --drive-speed"
        path = self._frame.to_local(drive.lonlat)
        ends = np.array([path[0] if at is None else at, pad])
        if np.hypot(*(path[[0, -1]] - ends).T).max() > _SAME_SITE_M:
            return "its drive does not lead from where the crew is to where it takes off"
        line = shapely.LineString(path)
        needed_s = (1 - _SCALE_SHARE) * line.length * 3.6 / speed_km_h
        if drive.duration_s < needed_s:
            return f"its drive has {drive.duration_s:.0f} s and needs {needed_s:.0f} s"
        if self._roads is not None:
            xy = shapely.points(shapely.get_coordinates(line.segmentize(_ROADSIDE_M)))
            near = self._roads.query(xy, "dwithin", _ROADSIDE_M)[0]
            off = ~np.isin(np.arange(len(xy)), near)
            off_m = shapely.distance(xy[:-1], xy[1:])[off[:-1] & off[1:]].sum()
            if off_m > drive.off_road_m + 1:
                return f"its drive leaves the roads for {off_m:.0f} m or more"
        return None

    @cached_property
    def _roads(self) -> shapely.STRtree | None:
        lines = [place.geometry for place in self._mission.places_of("road")]
        return shapely.STRtree(shapely.get_parts(self._frame.project(lines))) if lines else None
