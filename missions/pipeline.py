"""The one way from a site to a checked plan: see, route, fly, check."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from missions.airspace.space import Airspace
from missions.airspace.window import open_airspace
from missions.check.faults import find_faults, lowest_clearance_m
from missions.errors import UnsafePlanError
from missions.fleet.assignment import assign_launches
from missions.fleet.bases import Airborne, station
from missions.fleet.launch_choice import choose_launches
from missions.fly.failsafe import failsafe_warnings, with_failsafe
from missions.fly.outcome import Outcome
from missions.fly.schedule import schedule
from missions.fly.sorties import Flight, flights_of
from missions.fly.warnings import request_warnings
from missions.mission import Mission, Place, TerrainRecord
from missions.progress import Progress, silent
from missions.read.site import Site
from missions.route.methods import Methods, methods_of
from missions.route.overfly import overfly_s
from missions.route.router import Router
from missions.route.routing import Routing
from missions.route.stage import route
from missions.see.gaps import find_gaps
from missions.see.survey import survey
from missions.summary import summarise
from missions.write.flights.formats import FORMATS, fullness
from planner.arrays import Floats
from terrain import Ground


def plan_site(
    site: Site, progress: Progress = silent, airborne: Mapping[int, Airborne] | None = None
) -> Mission:
    methods = methods_of(site)
    site = _for_formats(_for_methods(site, methods))
    progress("Reading the terrain", 0)
    airspace, record = open_airspace(site, [state.lonlat for state in (airborne or {}).values()])
    if site.settings.choose_launch:
        site = choose_launches(site, airspace, site.settings.method if methods.launch else "search")
    bases = station(airspace, site.settings, assign_launches(site, airspace.frame), airborne or {})

    progress("Finding viewpoints", 0)
    router = Router(survey(site, airspace, bases), partial(_fullness, site))
    routing = route(router, methods, progress)

    progress("Timing the sorties", 0)
    mission = _flown(site, record, routing)
    mission, area_share = _with_gaps(mission, airspace)
    warnings = (*mission.warnings, *router.warnings, *request_warnings(mission, routing))
    if router.interrupted:
        warnings += ("the search was interrupted, so a better plan may exist",)

    progress("Checking the plan", 0)
    refuse_faults(mission, airspace.surface, airspace.ground)
    clearances_m = {
        sortie.name: lowest_clearance_m(
            sortie, airspace.surface, airspace.frame, site.settings.margin
        )
        for sortie in mission.sorties
    }
    yardstick_s = None if router.interrupted else overfly_s(router, routing)
    summary = summarise(mission, clearances_m, yardstick_s, area_share) | {"method": str(methods)}
    return replace(mission, warnings=tuple(dict.fromkeys(warnings)), summary=summary)


def refuse_faults(
    mission: Mission, surface: Ground | None = None, ground: Ground | None = None
) -> None:
    if faults := find_faults(mission, surface, ground):
        listed = "\n".join(f"  {fault}" for fault in faults[:10])
        raise UnsafePlanError(f"the plan fails its check, so nothing is written:\n{listed}")


def _for_methods(site: Site, methods: Methods) -> Site:
    if not methods.total_only or site.settings.objective == "total":
        return site
    warning = f"{site.settings.method} minimises the total flight time, so the objective is total"
    settings = site.settings.model_copy(update={"objective": "total"})
    return replace(site, settings=settings, warnings=(*site.warnings, warning))


def _for_formats(site: Site) -> Site:
    """No faster than the flight files that were asked for can command."""
    settings = site.settings
    caps = {FORMATS[name].fastest: name for name in settings.export if name in FORMATS}
    cap = min(caps, default=np.inf)
    if all(drone.max_ground_speed <= cap for drone in settings.aircraft):
        return site
    fleet = tuple(
        entry.model_copy(update={"max_ground_speed": min(entry.max_ground_speed, cap)})
        if entry.max_ground_speed
        else entry
        for entry in settings.fleet
    )
    capped = {"max_ground_speed": min(settings.max_ground_speed, cap), "fleet": fleet}
    warning = f"the ground speed is capped at {cap:g} m/s, the most that {caps[cap]} can command"
    return replace(
        site, settings=settings.model_copy(update=capped), warnings=(*site.warnings, warning)
    )


def _flights(site: Site, routing: Routing) -> list[Flight]:
    return flights_of(routing, [site.targets[index].id for index in routing.survey.goals.targets])


def _fullness(site: Site, routing: Routing) -> Floats:
    settings = site.settings
    if not FORMATS.keys() & settings.export:
        return np.zeros(len(routing.trips))
    flights = _flights(site, routing)
    return np.array(
        [max(fullness(*f, settings, name) for name in settings.export) for f in flights]
    )


def _flown(site: Site, record: TerrainRecord, routing: Routing) -> Mission:
    airspace, outcome = routing.survey.airspace, Outcome(site, routing)
    flights = schedule(_flights(site, routing), site.settings, airspace.frame)
    sorties = tuple(with_failsafe(flight.sortie, airspace) for flight in flights)
    terrain_warnings = (*airspace.surface.warnings, *airspace.ground.warnings)
    return Mission(
        settings=site.settings,
        terrain=record,
        sorties=sorties,
        photos=tuple(photo for flight in flights for photo in flight.photos),
        targets=outcome.targets(),
        places=tuple(outcome.places()),
        warnings=(*site.warnings, *terrain_warnings, *failsafe_warnings(sorties)),
    )


def _with_gaps(mission: Mission, airspace: Airspace) -> tuple[Mission, float | None]:
    """With the ground that no photo shows, and the share that some photo does."""
    if not (areas := mission.places_of("area")):
        return mission, None
    gaps = find_gaps(airspace, mission.settings, areas, mission.photos)
    if not gaps.shape.is_empty:
        gap = Place("gap", "ground that no photo shows", airspace.frame.unproject(gaps.shape))
        mission = replace(mission, places=(*mission.places, gap))
    return mission, gaps.share_shown
