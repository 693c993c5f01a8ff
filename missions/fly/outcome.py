"""What became of each target and place."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from missions.airspace.pads import find_pad_altitudes
from missions.fly.reasons import Reasons
from missions.mission import Place, Reason, Target
from missions.read.site import Site
from missions.route.routing import Routing
from missions.see.stops import row_numbers


def target_outcomes(site: Site, routing: Routing, reasons: Reasons) -> Iterator[Target]:
    goals, covered = routing.scenario.goals, routing.covered
    goal_of = {index: goal for goal, index in enumerate(goals.targets.tolist())}
    lonlat = np.reshape([target.lonlat or (0, 0) for target in site.targets], (-1, 2))
    others = np.setdiff1d(np.arange(len(lonlat)), goals.targets)
    altitudes_m, on_raster = np.zeros(len(lonlat)), site.ground.contains(lonlat)
    altitudes_m[goals.targets] = goals.points[: len(goals.targets), 2]
    altitudes_m[others] = site.ground.heights(lonlat[others]) + site.settings.target_height
    for index, target in enumerate(site.targets):
        altitude_m = float(altitudes_m[index])
        if (goal := goal_of.get(index)) is None:
            yield _not_a_goal(target, altitude_m, on_raster[index])
        else:
            reason = None if covered[goal] else reasons.for_point(goal)
            yield replace(target, seen=reason is None, reason=reason, altitude_m=altitude_m)


def place_outcomes(site: Site, routing: Routing, reasons: Reasons) -> Iterator[Place]:
    airspace, stops = routing.scenario.airspace, routing.stops
    waypoint_goals = iter(routing.scenario.goals.waypoints)
    for place in site.places:
        if place.kind == "launch":
            (pad_m,) = find_pad_altitudes(airspace, airspace.locate([place]))
            yield replace(place, altitude_m=float(pad_m))
        elif place.kind == "waypoint":
            goal = next(waypoint_goals)
            visits = stops.points[row_numbers(stops.covers)[stops.covers.indices == goal]]
            if len(visits):
                yield replace(place, altitude_m=float(visits[0, 2]), reason=None)
            else:
                yield replace(place, altitude_m=None, reason=reasons.for_waypoint(place, goal))
        else:
            yield place


def _not_a_goal(target: Target, altitude_m: float, on_raster: bool) -> Target:
    """One that was seen before, lies on no known ground, or is too far to be in the window."""
    if target.seen_earlier:
        return target
    if target.lonlat is None:
        return replace(target, reason=Reason.NO_POSITION)
    if np.isnan(altitude_m):
        return replace(target, reason=Reason.NO_DATA if on_raster else Reason.OFF_TERRAIN)
    return replace(target, reason=Reason.BATTERY, altitude_m=altitude_m)
