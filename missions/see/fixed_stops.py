"""Make the stops whose places are given: the user's viewpoints and waypoints, and lanes' ends."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from missions.airspace.envelope import INSET_M
from missions.airspace.space import Airspace
from missions.mission import Place
from missions.see.goals import Goals
from missions.see.lanes import Lanes
from missions.see.stops import Stops, build_incidence
from missions.see.viewpoints import Viewpoints
from planner.arrays import Floats, Ints


def find_flyable_points(
    airspace: Airspace, places: Sequence[Place], viewpoints: Viewpoints | None = None
) -> tuple[Floats, Ints]:
    """Return (n, 3) points at `places` that keep the limits, and the index of each one's place.

    A place with no height of its own offers the floor, the ceiling, and the altitude that suits
    `viewpoints`. A place whose own height is at a limit is moved inside by the allowance for the
    position error. A place beyond a limit gets no point.
    """
    xy = airspace.locate(places)
    heights = np.array([place.height_m for place in places], float)
    free, given = np.flatnonzero(np.isnan(heights)), np.flatnonzero(np.isfinite(heights))
    floor, ceiling = airspace.limits(xy[free])
    ideal = (
        np.clip(viewpoints.find_ideal_altitudes(xy[free]), floor, ceiling) if viewpoints else floor
    )
    levels = np.column_stack([floor, ideal, ceiling])
    rows, level = np.nonzero(np.diff(levels, prepend=-np.inf) > 0)
    points = np.column_stack([xy[free[rows]], levels[rows, level]])
    floor, ceiling = airspace.limits(xy[given])
    altitudes = airspace.ground.heights(xy[given]) + heights[given]
    allowance_m = airspace.settings.height_allowance_m + 2 * INSET_M
    inside = (floor - allowance_m <= altitudes) & (altitudes <= ceiling + allowance_m)
    exact = np.column_stack([xy[given], np.clip(altitudes, floor, ceiling)])[inside]
    return np.vstack([points, exact]), np.r_[free[rows], given[inside]]


def explain_unflyable(airspace: Airspace, place: Place) -> str:
    """Say why no drone may be at `place`, as the rest of a sentence about it."""
    xy = airspace.locate([place])
    (floor,), (ceiling,) = airspace.limits(xy) - airspace.ground.heights(xy)
    if np.isnan(floor):
        return airspace.explain_closed(xy[0])
    allowance_m = airspace.settings.height_allowance_m
    floor, ceiling = floor - allowance_m, ceiling + allowance_m
    return f"is at {place.height_m:g} m, where the limits allow {floor:.0f} to {ceiling:.0f} m"


def mark_waypoints(stops: Stops, goals: Ints, take_photos: bool) -> Stops:
    """Return `stops`, each covering its waypoint's goal as well."""
    own = build_incidence(list(goals[:, None]), stops.covers.shape[1])
    if take_photos:
        return replace(stops, covers=stops.covers + own)
    return replace(stops, covers=own, photos=np.zeros(len(stops)))


def make_lane_stops(lanes: Lanes, goals: Goals, bases: int) -> Stops:
    """Return a stop at the start of each lane's two paths, open to all of so many `bases`."""
    paths = np.arange(len(lanes.paths))
    return Stops(
        points=lanes.paths.vertices[lanes.paths.offsets[:-1]],
        payloads=np.zeros_like(paths),
        covers=build_incidence(list(goals.lanes.start + paths[:, None] // 2), len(goals)),
        allowed=np.ones((len(paths), bases), bool),
        movable=np.zeros(len(paths), bool),
        photos=np.zeros(len(paths)),
        lanes=paths,
    )
