"""Record what became of each target and place."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from missions.airspace.pads import find_pad_altitudes
from missions.fly.album import Album
from missions.fly.reasons import Reasons
from missions.mission import Place, Reason, Target
from missions.read.site import Site
from missions.route.routing import Routing
from missions.see.stops import row_numbers
from terrain import Terrain


def judge_targets(site: Site, routing: Routing, reasons: Reasons) -> Iterator[Target]:
    """Yield each of the site's targets as seen, or with the reason why it is not."""
    goals, covered = routing.scenario.goals, routing.covered
    wholes = goals.parts.wholes
    lonlat = np.reshape([target.lonlat or (0, 0) for target in site.targets], (-1, 2))
    is_laid = np.isin(np.arange(len(lonlat)), wholes.targets)
    altitudes_m, on_raster = np.zeros(len(lonlat)), site.ground.contains(lonlat)
    altitudes_m[wholes.targets] = wholes.points[:, 2]
    altitudes_m[~is_laid] = site.ground.heights(lonlat[~is_laid]) + site.settings.target_height
    firsts, album = goals.targets.searchsorted(np.arange(len(lonlat) + 1)).tolist(), Album(routing)
    for index, given in enumerate(site.targets):
        if given.seen_earlier:
            yield given
            continue
        altitude_m, parts = float(altitudes_m[index]), range(firsts[index], firsts[index + 1])
        target = replace(given, gsd_cm=None, views_deg=(), walls=())
        if not is_laid[index]:
            yield _judge_without_goal(target, altitude_m, site.ground, on_raster[index])
            continue
        whys = [None if covered[goal] else reasons.for_point(goal) for goal in parts]
        if target.is_many_sided(site.settings):
            facade = goals.parts.facades.get(index)
            yield album.credit_sides(replace(target, altitude_m=altitude_m), parts, whys, facade)
        else:
            seen, gsd_cm = whys[0] is None, album.find_gsd_cm(parts[0])
            yield replace(target, seen=seen, reason=whys[0], altitude_m=altitude_m, gsd_cm=gsd_cm)


def judge_places(site: Site, routing: Routing, reasons: Reasons) -> Iterator[Place]:
    """Yield the site's places, with the altitudes of pads and waypoints filled in.

    A waypoint that is not flown to has a reason instead.
    """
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


def _judge_without_goal(
    target: Target, altitude_m: float, ground: Terrain, on_raster: bool
) -> Target:
    """Judge a target that is not wholly on known ground, or is beyond the window."""
    if target.lonlat is None:
        return replace(target, reason=Reason.NO_POSITION)
    corners = [wall.start for wall in target.structure.walls] if target.structure else []
    if np.isnan(altitude_m) or (corners and np.isnan(ground.heights(corners)).any()):
        return replace(target, reason=Reason.NO_DATA if on_raster else Reason.OFF_TERRAIN)
    return replace(target, reason=Reason.BATTERY, altitude_m=altitude_m)
