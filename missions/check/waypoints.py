"""Check whether each waypoint that has no reason against it is flown to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from missions.check.fault import Fault, Kind
from missions.check.trace import Trace, measure_misses_m
from missions.mission import Mission

_VISIT_M = 0.5


def check_waypoints(mission: Mission, traces: Sequence[Trace]) -> Iterator[Fault]:
    """Yield a fault for each waypoint that is missed with no reason given.

    A waypoint with no altitude may be visited at any altitude.
    """
    wanted = [place for place in mission.places_of("waypoint") if not place.reason]
    if not wanted:
        return
    lonlat = shapely.get_coordinates([place.geometry.centroid for place in wanted])
    altitudes_m = np.array([place.altitude_m for place in wanted], float)
    points = np.column_stack([mission.terrain.frame.to_local(lonlat), altitudes_m])
    tree, visited = shapely.STRtree(shapely.points(points[:, :2])), np.zeros(len(wanted), bool)
    for trace in traces:
        segment, near = tree.query(trace.tracks, "dwithin", _VISIT_M)
        miss_m = measure_misses_m(points[near] - trace.path[segment], trace.steps[segment])
        visited[near[np.isnan(miss_m) | (miss_m <= _VISIT_M)]] = True
    for n in np.flatnonzero(~visited):
        yield Fault(Kind.WAYPOINT, f"waypoint {wanted[n].name!r}", tuple(lonlat[n].tolist()))
