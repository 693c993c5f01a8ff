"""Find the reason why a target, a waypoint or a part of an area is not covered."""

from __future__ import annotations

from collections import Counter
from functools import cached_property
from itertools import compress

import numpy as np
import shapely
from scipy.spatial import KDTree

from missions.mission import Place, Reason
from missions.read.site import Site
from missions.route.routing import Routing
from missions.see.fixed_stops import explain_unflyable
from missions.see.optics import Verdicts
from missions.see.records import HIDDEN, TOO_NEAR, WALL
from planner.arrays import Bools, Floats

_GAP_PROBES = 100
_GIRTHS_TO_FRAME = 3
"""Framing a structure takes about this many times the distance from its middle to its corner."""
_SELF_AND_CORNERS = np.array([[0, 0], [1, 1], [1, -1], [-1, 1], [-1, -1]])


class Reasons:
    """`Reasons` explains why a routing leaves a goal uncovered."""

    def __init__(self, site: Site, routing: Routing) -> None:
        self._site, self._scenario = site, routing.scenario
        self._airspace = routing.scenario.airspace
        self._goals, self._covered = routing.scenario.goals, routing.covered
        self._flown = Counter(trip.base.drone.number for trip in routing.timed)
        self._usable = routing.scenario.stops.covered
        self._enough = self._goals.by_group(self._covered) >= routing.scenario.quotas - 1e-6

    def for_point(self, goal: int) -> str:
        """Return why the goal of a target, or of a sample of an area, is not covered."""
        return self._explain_unreached(goal) or self._explain_invisible(goal)

    def for_waypoint(self, place: Place, goal: int) -> str:
        """Return why a waypoint is not flown to."""
        (xy,) = self._airspace.locate([place])
        if reason := self._explain_unreached(goal) or self._explain_unread(xy):
            return reason
        cut_off = self._scenario.visible[goal]
        return Reason.CUT_OFF if cut_off else explain_unflyable(self._airspace, place)

    def for_gaps(self, xy: Floats) -> Counter[str]:
        """Count the reasons over a sample of the points `xy`, which no photo shows."""
        in_gap = (
            self._explain_gap_between_lanes
            if self._site.settings.passes
            else self._explain_gap_between_stops
        )
        return Counter(
            self._explain_unread(at) or in_gap(at) for at in xy[:: len(xy) // _GAP_PROBES + 1]
        )

    def _explain_gap_between_stops(self, xy: Floats) -> str:
        goal = len(self._goals.targets) + self._samples.query(xy)[1]
        sliver = not self._samples.n or self._covered[goal]
        return "between the samples" if sliver else self.for_point(goal)

    def _explain_gap_between_lanes(self, xy: Floats) -> str:
        if barred := self._blame_zone(xy):
            return barred
        if not self._airspace.in_the_open(xy[None])[0] or not len(self._lanes):
            return "too near an obstacle for a lane"
        if (nearest := self._lanes.nearest(shapely.Point(xy))) >= len(self._goals.lanes):
            return self._blame_distance_or_link(self._measure_to_pads(xy)) or Reason.BATTERY
        goal = self._goals.lanes[nearest]
        return (
            Reason.HIDDEN
            if self._covered[goal]
            else self._explain_unreached(goal) or Reason.CUT_OFF
        )

    def _explain_unread(self, xy: Floats) -> str | None:
        """Return the reason if a place is on no known ground, or so far off that none was read."""
        around = xy + self._site.settings.margin * _SELF_AND_CORNERS
        unknown = np.isnan(self._site.ground.heights(self._airspace.frame.to_lonlat(around)))
        if unknown[0]:
            return Reason.OFF_TERRAIN
        return None if self._airspace.holds(xy[None])[0] or unknown.any() else Reason.BATTERY

    def _explain_unreached(self, goal: int) -> str | None:
        """Return why no sortie goes to a goal, or None if no accessible stop covers it."""
        if self._usable[goal] and self._enough[self._goals.groups[goal]]:
            return Reason.COVERAGE
        if self._usable[goal] and not self._has_spare_battery[goal]:
            return Reason.BATTERIES
        if not self._scenario.accessible[goal]:
            return None
        if not self._scenario.in_link[goal]:
            points, away_m = self._goals.points, 0.0
            if goal < len(points):
                away_m = self._measure_to_pads(points[goal, :2]) - self._scenario.radius_m
            if tether := self._blame_distance_or_link(away_m):
                return tether
        return Reason.IDLE_SITE if self._near_idle_site(goal) else Reason.BATTERY

    def _measure_to_pads(self, xy: Floats) -> float:
        return min(float(np.hypot(*(base.pad[:2] - xy))) for base in self._scenario.bases)

    def _blame_distance_or_link(self, away_m: float) -> str | None:
        """Return which limit rules out a place `away_m` from the nearest pad: distance or link.

        Return None in place of the link if the place is too far for a battery anyway.
        """
        scenario, settings = self._scenario, self._site.settings
        if settings.max_distance is not None and (
            away_m > settings.max_distance or not settings.keep_link
        ):
            return Reason.DISTANCE
        return None if all(away_m > b.radius_of_action_m for b in scenario.bases) else Reason.LINK

    def _near_idle_site(self, goal: int) -> bool:
        """Tell whether a goal might be in reach of a launch site at which no drone is based."""
        scenario = self._scenario
        used = {base.launch for base in scenario.bases}
        idle = [place for place in self._site.places_of("launch") if place.name not in used]
        if not idle or goal >= len(self._goals.points):
            return False
        away_m = np.hypot(*(self._airspace.locate(idle) - self._goals.points[goal, :2]).T).min()
        return any(away_m - scenario.radius_m < base.radius_of_action_m for base in scenario.bases)

    @cached_property
    def _has_spare_battery(self) -> Bools:
        """Tell for each goal whether a drone that can reach it could fly one more sortie."""
        stops, bases = self._scenario.stops, self._scenario.bases
        spare = [
            base.drone.batteries is None or self._flown[base.drone.number] < base.drone.batteries
            for base in bases
        ]
        return stops[stops.allowed[:, spare].sum(axis=1) > 0].covered

    def _explain_invisible(self, goal: int) -> str:
        """Return why no accessible stop shows a goal."""
        xy, settings = self._goals.points[goal, :2], self._site.settings
        sight = self._scenario.sight
        ranges_m = [payload.range_m for payload in compress(sight.payloads, sight.serves[:, goal])]
        if not ranges_m:
            return Reason.SENSOR
        if barred := self._blame_zone(xy):
            return barred
        if self._scenario.visible[goal]:
            return Reason.CUT_OFF
        if not self._is_plain[goal]:
            return self._blame_shape(goal, max(ranges_m))
        if self._is_obstructed(xy):
            return Reason.OBSTRUCTED
        across_m = self._viewpoints.query(xy)[0] if self._viewpoints.n else 0
        nearest_m = np.hypot(across_m, settings.min_clearance - settings.target_height)
        return Reason.OUT_OF_RANGE if nearest_m > max(ranges_m) else Reason.HIDDEN

    def _blame_shape(self, goal: int, range_m: float) -> str:
        """Return why no place shows a goal that has a side, a size or a pixel size of its own."""
        sight, index = self._scenario.sight, self._goals.targets[goal]
        own = slice(*self._goals.targets.searchsorted([index, index + 1]))
        forms, views = sight.marks.rows["form"], self._site.settings.views
        lacking = (forms[own] != WALL) & ~self._scenario.visible[own]
        if forms[goal] != WALL and lacking.sum() < views:
            return Reason.ONE_SIDED
        if self._best_verdicts[goal] >= HIDDEN:
            return Reason.HIDDEN
        own_m = max(sight.find_ranges_m(n, np.array([goal]))[0] for n in range(len(sight.payloads)))
        girth_m = sight.marks.rows["girth_m"][goal]
        if self._best_verdicts[goal] == TOO_NEAR or _GIRTHS_TO_FRAME * girth_m > own_m:
            return Reason.TOO_LARGE
        if own_m < range_m:
            return Reason.TOO_FINE
        return (
            Reason.OBSTRUCTED
            if self._is_obstructed(sight.points[goal, :2])
            else Reason.OUT_OF_RANGE
        )

    @cached_property
    def _is_plain(self) -> Bools:
        return self._goals.marks.are_plain

    @cached_property
    def _best_verdicts(self) -> Verdicts:
        """Return how near any place comes to showing each unshown mark that is not plain.

        A plain mark is a point that may be seen from any side, at the fleet's own range.
        """
        marks = self._goals.marks
        verdicts, tried = (
            np.zeros(len(marks), np.int8),
            ~(self._scenario.visible[: len(marks)] | self._is_plain),
        )
        verdicts[tried] = self._scenario.lookouts.judge(marks[tried])
        return verdicts

    def _is_obstructed(self, xy: Floats) -> bool:
        """Tell whether an obstacle or a zone's floor or top closes the air above a place."""
        is_closed = np.isnan(self._airspace.limits(xy[None])[0][0])
        return bool(is_closed and self._airspace.find_limits_in(shapely.Point(xy)))

    def _blame_zone(self, xy: Floats) -> str | None:
        """Return the reason if a place is in a no-fly zone or outside the keep-in boundary."""
        if shapely.intersects_xy(self._airspace.zones, *xy):
            return Reason.IN_ZONE
        return (
            Reason.OUTSIDE_KEEP_IN if shapely.intersects_xy(self._airspace.outside, *xy) else None
        )

    @cached_property
    def _viewpoints(self) -> KDTree:
        return KDTree(self._airspace.locate(self._site.places_of("viewpoint")))

    @cached_property
    def _samples(self) -> KDTree:
        return KDTree(self._goals.points[len(self._goals.targets) :, :2])

    @cached_property
    def _lanes(self) -> shapely.STRtree:
        """Return an index of the lanes, in their goals' order, then the stretches out of link."""
        lanes = self._scenario.lanes
        tracks = [shapely.LineString(plan.path) for plan in lanes.plans[::2]]
        return shapely.STRtree([*tracks, *lanes.out_of_link])
