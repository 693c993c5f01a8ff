"""Choose the best few launch sites among candidates, and the ground vehicle's loop between them."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress
from math import ceil

import numpy as np
import shapely
from scipy import sparse

from missions.airspace.space import Airspace
from missions.airspace.spread import spread
from missions.errors import InputError
from missions.fleet.assignment import outline_work
from missions.fleet.driving import Driving
from missions.fleet.siting import are_fit_pads, estimate_reach_m, select_sites
from missions.mission import Place
from missions.read.site import Site
from planner import Hubs, Motion, Problem, Travel, Vehicle, solve
from planner.arrays import Floats

_MOST_SITES = 24
"""The search chooses among at most this many sites, as each has its own airspace to work out."""
_MOST_PAIRS = 500_000
"""At most this many pairs of a candidate site and a point of the work are looked at."""
_FINENESS = 4
_SETTING_UP_S = 300.0
"""A further site must save this much flying, beside a battery swap."""
_MOST_WORK_POINTS = 300
_IMBALANCE = 1.15
"""A site takes at most this much more than an even share of the work."""
_DRIVING_WEIGHT = 0.25
"""A metre driven counts as this much of one flown, as it is driven once and uses no battery."""


def choose_launches(site: Site, airspace: Airspace, method: str) -> Site:
    """Return `site` with only the launch sites that are worth using, where there is a choice."""
    settings, launches = site.settings, site.places_of("launch")
    count, drives = settings.choose_launch, settings.drive_speed is not None
    if not (count or site.found_launches or (drives and len(launches) > _MOST_SITES)):
        return site
    if count and not drives and settings.drones < count:
        raise InputError(
            f"--choose-launch {count} needs a drone for each site; give more --drones, or let "
            "crews move with --drive-speed"
        )
    if any(entry.launch for entry in settings.fleet):
        raise InputError(
            "the launch sites are yet to be chosen, so no drone can be tied to one; "
            "take `launch` out of the fleet"
        )
    candidates, warnings = _screen_sites(site, airspace)
    if len(candidates) < (count or 1):
        if not site.found_launches:
            option = f"--choose-launch {count}" if count else "--launch"
            raise InputError(f"{option}: {'; '.join(warnings)}; give other sites")
        if not candidates:
            raise InputError(
                "--launch-along has no place near the work that is level, open and clear of zones "
                "and obstacles; give other lines, or a site of your own with --launch"
            )
    others = [place for place in site.places if place.kind != "launch"]
    if count and not (site.found_launches or settings.is_tethered):
        chosen = [candidates[hub] for hub in _choose_hubs(site, airspace, candidates, method)]
    else:
        most = count or (_MOST_SITES if drives else settings.drones)
        chosen = _locate_sites(site, airspace, candidates, most)
    if count and len(chosen) > 1 and not drives:
        loop = shapely.LineString([launch.geometry for launch in (*chosen, chosen[0])])
        others.append(Place("ground_route", "ground vehicle's loop", loop))
    return replace(site, places=(*chosen, *others), warnings=(*site.warnings, *warnings))


def _screen_sites(site: Site, airspace: Airspace) -> tuple[list[Place], list[str]]:
    """Return the sites that may be chosen, and a warning for each given one that may not."""
    launches = site.places_of("launch")
    fit, warnings = are_fit_pads(airspace, airspace.locate(launches)), []
    for index, launch in enumerate(launches):
        if launch.name not in site.found_launches:
            fault = airspace.explain_no_launch(airspace.locate([launch])[0])
            fit[index] = fault is None
            warnings += [f"{launch.name} cannot be chosen: it {fault}"] * bool(fault)
    return list(compress(launches, fit)), warnings


def _locate_sites(
    site: Site, airspace: Airspace, candidates: list[Place], most: int
) -> list[Place]:
    """Return at most `most` of the candidates, chosen by facility location on their rough reach."""
    settings, pads = site.settings, airspace.locate(candidates)
    work = _thin_work(site, airspace, _MOST_PAIRS // len(pads), _FINENESS)
    if not len(work):
        return candidates[:1]
    driving = Driving(site.places, airspace.frame, settings.drive_speed)
    opening_s = 60 * settings.swap_time + _SETTING_UP_S + 2 * driving.time_walks_s(pads)
    reach_m = estimate_reach_m(airspace, pads, work)
    return [candidates[row] for row in select_sites(reach_m, opening_s, settings.speed, most)]


def _thin_work(site: Site, airspace: Airspace, most: int, fineness: float = 1) -> Floats:
    work = outline_work(site, airspace.frame, fineness).xy
    work = work[np.isfinite(airspace.ground.heights(work))]
    return work[spread(work, most)] if len(work) else work


def _choose_hubs(site: Site, airspace: Airspace, candidates: list[Place], method: str) -> list[int]:
    """Return the indices of the chosen sites in loop order, by the `interconnected` problem."""
    settings, count = site.settings, site.settings.choose_launch or 0
    pads = airspace.locate(candidates)
    work = _thin_work(site, airspace, _MOST_WORK_POINTS)
    if not len(work):
        return list(range(count))
    points = np.vstack([pads, work])
    problem = Problem(
        Travel(motion=Motion(points)),
        [Vehicle(None, capacity=ceil(_IMBALANCE * len(work) / count))] * count,
        covers=sparse.eye_array(len(points), len(work), k=-len(pads)),
        demands=np.arange(len(points)) >= len(pads),
        hubs=Hubs(np.arange(len(pads)), Travel(motion=Motion(points, 1 / _DRIVING_WEIGHT))),
    )
    solution = solve(
        problem,
        method,
        kind="interconnected",
        seed=settings.seed,
        effort=0.3 * settings.effort,
        time_limit=settings.time_limit and settings.time_limit / 4,
    )
    return [trip.stops[0] for trip in sorted(solution.trips)]
