"""The best few launch sites among candidates, and the ground vehicle's loop between them."""

from __future__ import annotations

from dataclasses import replace
from math import ceil

import numpy as np
import shapely
from scipy import sparse

from missions.airspace.space import Airspace
from missions.airspace.spread import spread
from missions.errors import InputError
from missions.fleet.assignment import outline_work
from missions.mission import Place
from missions.read.site import Site
from planner import Hubs, Motion, Problem, Travel, Vehicle, solve

_MOST_WORK_POINTS = 300
_IMBALANCE = 1.15
"""A site takes at most this much more than an even share of the work."""
_DRIVING_WEIGHT = 0.25
"""Of a metre driven, against a metre flown. The loop is driven once and uses no battery."""


def choose_launches(site: Site, airspace: Airspace, method: str) -> Site:
    """`site` with only the chosen launch sites, in the order of the loop, and a drone at each."""
    settings = site.settings
    count = settings.choose_launch or 0
    if settings.drones < count or any(entry.launch for entry in settings.fleet):
        raise InputError(
            f"--choose-launch {count} needs a drone for each site, and none tied to a site; "
            "give more --drones, or take `launch` out of the fleet"
        )
    candidates, warnings = [], []
    for launch in site.places_of("launch"):
        if fault := airspace.explain_no_launch(airspace.locate([launch])[0]):
            warnings.append(f"{launch.name} cannot be chosen: it {fault}")
        else:
            candidates.append(launch)
    if len(candidates) < count:
        raise InputError(f"--choose-launch {count}: {'; '.join(warnings)}; give other sites")
    candidates = [candidates[hub] for hub in _hubs(site, airspace, candidates, method)]
    others = [place for place in site.places if place.kind != "launch"]
    if count > 1:
        loop = shapely.LineString([launch.geometry for launch in (*candidates, candidates[0])])
        others.append(Place("ground_route", "ground vehicle's loop", loop))
    return replace(site, places=(*candidates, *others), warnings=(*site.warnings, *warnings))


def _hubs(site: Site, airspace: Airspace, candidates: list[Place], method: str) -> list[int]:
    settings, count = site.settings, site.settings.choose_launch or 0
    pads = airspace.locate(candidates)
    work = outline_work(site, airspace.frame).xy
    work = work[np.isfinite(airspace.ground.heights(work))]
    if not len(work):
        return list(range(count))
    work = work[spread(work, _MOST_WORK_POINTS)]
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
