"""What became of each target and place: seen, flown to, or the true reason why not."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from missions.mission import Place, Reason, Target
from missions.read.site import Site
from missions.route.routing import Routing
from missions.see.fixed_stops import why_not_flyable
from missions.see.stops import row_numbers
from planner.arrays import Floats

_GAP_PROBES = 100


class Outcome:
    def __init__(self, site: Site, routing: Routing) -> None:
        self._site, self._routing, self._survey = site, routing, routing.survey
        self._covered, self._usable = routing.covered, routing.survey.stops.covered
        goals = routing.survey.goals
        self._enough = goals.by_group(self._covered) >= routing.survey.quotas - 1e-6
        given = shapely.get_coordinates([p.geometry for p in site.places_of("viewpoint")])
        self._viewpoints = KDTree(self._survey.airspace.frame.to_local(given))

    def targets(self) -> tuple[Target, ...]:
        site, goals = self._site, self._survey.goals
        goal_of = {index: goal for goal, index in enumerate(goals.targets.tolist())}
        lonlat = np.reshape([t.lonlat or (0, 0) for t in site.targets], (-1, 2))
        others = np.setdiff1d(np.arange(len(lonlat)), goals.targets)
        altitudes_m, on_raster = np.zeros(len(lonlat)), site.ground.contains(lonlat)
        altitudes_m[others] = site.ground.heights(lonlat[others]) + site.settings.target_height
        return tuple(
            self._judged(target, goal_of[index])
            if index in goal_of
            else _not_a_goal(target, float(altitudes_m[index]), on_raster[index])
            for index, target in enumerate(site.targets)
        )

    def places(self) -> Iterator[Place]:
        waypoint_goals = iter(self._survey.goals.waypoints)
        for place in self._site.places:
            if place.kind == "waypoint":
                yield self._waypoint(place, next(waypoint_goals))
            elif place.kind == "launch":
                yield replace(place, altitude_m=self._launch_altitude(place))
            else:
                yield place

    def gap_reasons(self, xy: Floats) -> Counter[str]:
        """Why some of the areas' ground is not shown, counted over the points `xy` of it."""
        airspace, goals = self._survey.airspace, self._survey.goals
        samples = KDTree(goals.points[len(goals.targets) :, :2])

        def reason(at: Floats) -> str:
            if unread := self._why_not_read(at[None]):
                return unread
            if samples.n:
                goal = len(goals.targets) + samples.query(at)[1]
                return "between the samples" if self._covered[goal] else self._why_unseen(goal)
            if barred := self._why_barred(*at):
                return barred
            if not airspace.in_the_open(at[None])[0] or not goals.lanes:
                return "too near an obstacle for a lane"
            lanes = self._survey.lanes.paths
            tracks = [shapely.LineString(lanes[path]) for path in range(0, len(lanes), 2)]
            goal = goals.lanes[shapely.distance(tracks, shapely.Point(at)).argmin()]
            return Reason.HIDDEN if self._covered[goal] else self._why_not_reached(goal) or ""

        return Counter(map(reason, xy[:: len(xy) // _GAP_PROBES + 1]))

    def _why_not_read(self, xy: Floats) -> str | None:
        """For one place that is on no known ground, or so far off that its ground was not read."""
        airspace = self._survey.airspace
        around = xy + airspace.band.margin_m * np.array(
            [[0, 0], [1, 1], [1, -1], [-1, 1], [-1, -1]]
        )
        unknown = np.isnan(self._site.ground.heights(airspace.frame.to_lonlat(around)))
        if unknown[0]:
            return Reason.OFF_TERRAIN
        return None if airspace.holds(xy)[0] or unknown.any() else Reason.BATTERY

    def _why_unseen(self, goal: int) -> str:
        return self._why_not_reached(goal) or self._why_not_visible(goal)

    def _why_barred(self, x: float, y: float) -> str | None:
        if shapely.intersects_xy(self._survey.airspace.zones, x, y):
            return Reason.IN_ZONE
        outside = shapely.intersects_xy(self._survey.airspace.outside, x, y)
        return Reason.OUTSIDE_KEEP_IN if outside else None

    def _launch_altitude(self, launch: Place) -> float:
        airspace = self._survey.airspace
        xy = airspace.frame.to_local(shapely.get_coordinates(launch.geometry))
        return float(airspace.highest(xy, 0)[0])

    def _judged(self, target: Target, goal: int) -> Target:
        seen, altitude_m = bool(self._covered[goal]), float(self._survey.goals.points[goal, 2])
        reason = None if seen else self._why_unseen(goal)
        return replace(target, seen=seen, reason=reason, altitude_m=altitude_m)

    def _waypoint(self, place: Place, goal: int) -> Place:
        if not self._covered[goal]:
            airspace = self._survey.airspace
            xy = airspace.frame.to_local(shapely.get_coordinates(place.geometry))
            reason = self._why_not_reached(goal) or self._why_not_read(xy)
            reason = reason or why_not_flyable(airspace, place)
            return replace(place, altitude_m=None, reason=reason)
        stops = self._routing.stops
        stop = row_numbers(stops.covers)[stops.covers.indices == goal][0]
        return replace(place, altitude_m=float(stops.points[stop, 2]), reason=None)

    def _why_not_reached(self, goal: int) -> str | None:
        survey = self._survey
        if self._usable[goal] and self._enough[survey.goals.groups[goal]]:
            return Reason.COVERAGE
        if survey.accessible[goal]:
            return Reason.BATTERY
        if survey.visible[goal] and goal >= len(survey.goals.points):
            return Reason.CUT_OFF
        return None

    def _why_not_visible(self, goal: int) -> str:
        airspace, kits = self._survey.airspace, self._survey.sight.kits
        x, y, z = self._survey.goals.points[goal]
        ranges_m = [kit.range_m for kit in kits if kit.serves[goal]]
        if not ranges_m:
            return Reason.SENSOR
        if barred := self._why_barred(x, y):
            return barred
        if self._survey.visible[goal]:
            return Reason.CUT_OFF
        across_m = self._viewpoints.query([x, y])[0] if self._viewpoints.n else 0
        floor = airspace.ground.heights([[x, y]])[0] + airspace.band.min_clearance_m
        return (
            Reason.OUT_OF_RANGE if np.hypot(across_m, floor - z) > max(ranges_m) else Reason.HIDDEN
        )


def _not_a_goal(target: Target, altitude_m: float, on_raster: bool) -> Target:
    """One that was seen before, lies on no known ground, or is too far to be in the window."""
    if target.seen_earlier:
        return target
    if target.lonlat is None:
        return replace(target, reason=Reason.NO_POSITION)
    if np.isnan(altitude_m):
        return replace(target, reason=Reason.NO_DATA if on_raster else Reason.OFF_TERRAIN)
    return replace(target, reason=Reason.BATTERY, altitude_m=altitude_m)
