"""Take a site through the stages to a checked plan: see, route, fly, check."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from math import ceil

from missions.airspace.space import Airspace
from missions.airspace.window import open_airspace
from missions.check.faults import find_faults, lowest_clearance_m
from missions.errors import UnsafePlanError
from missions.fleet.assignment import offer_launches
from missions.fleet.bases import Airborne, base_drones
from missions.fleet.launch_choice import choose_launches
from missions.fly.crews import name_found_sites, warn_of_crews
from missions.fly.failsafe import add_failsafe
from missions.fly.flight_warnings import warn_of_flight
from missions.fly.ground_doubts import doubt_ground
from missions.fly.lost_link import link_warnings
from missions.fly.outcome import judge_places, judge_targets
from missions.fly.reasons import Reasons
from missions.fly.schedule import schedule
from missions.fly.trajectories import fly_routing
from missions.fly.warnings import warn_of_gaps, warn_of_request
from missions.mission import Mission, Place, TerrainRecord
from missions.progress import Progress, silent
from missions.read.site import Site
from missions.read.zone_effects import judge_zones
from missions.route.choice import choose_targets
from missions.route.methods import Methods, choose_methods
from missions.route.overfly import overfly_s
from missions.route.router import Router
from missions.route.routing import Routing
from missions.route.stage import route
from missions.route.warm_start import recall_routing
from missions.see.gaps import find_gaps
from missions.see.scenario import build_scenario
from missions.summary import summarise
from missions.wording import order_warnings
from terrain import Ground


def plan_site(
    site: Site,
    progress: Progress = silent,
    airborne: Mapping[int, Airborne] | None = None,
    earlier: Mission | None = None,
) -> Mission:
    """Return a checked plan. The default search starts from an `earlier` one if that is of use."""
    site, methods = resolve_settings(site)
    progress("Reading the terrain", 0)
    airspace, record = open_airspace(site, [state.lonlat for state in (airborne or {}).values()])
    site = choose_launches(site, airspace, site.settings.method if methods.launch else "search")
    bases = base_drones(airspace, site.settings, offer_launches(site, airspace), airborne or {})

    progress("Finding viewpoints", 0)
    router = Router(choose_targets(build_scenario(site, airspace, bases)))
    start = recall_routing(router.scenario, earlier) if earlier and methods.by_search else None
    routing = route(router, methods, progress, start)

    progress("Timing the sorties", 0)
    reasons = Reasons(site, routing)
    mission, area_share = _add_gaps(_fly_mission(site, record, routing, reasons), airspace, reasons)
    if (longer := _add_later_zones(site, mission)) and not router.interrupted:
        return plan_site(longer, progress, airborne, earlier)
    mission = name_found_sites(mission, site.found_launches)
    warnings = (
        *doubt_ground(site, mission, airspace),
        *link_warnings(mission),
        *mission.warnings,
        *router.warnings,
        *warn_of_request(mission, routing),
        *warn_of_flight(mission, routing, hurried=router.interrupted),
        *warn_of_crews(mission, airspace, site.found_launches),
    )
    if router.interrupted:
        warnings += ("the search was interrupted, so a better plan may exist",)

    progress("Checking the plan", 0)
    refuse_faults(mission, airspace.surface, airspace.ground)
    surface, frame, margin_m = airspace.surface, airspace.frame, site.settings.margin
    clearances_m = {
        s.name: lowest_clearance_m(s, surface, frame, margin_m) for s in mission.sorties
    }
    yardstick_s = None if router.interrupted or start else overfly_s(router, routing)
    summary = summarise(mission, clearances_m, yardstick_s, area_share) | {"method": str(methods)}
    summary |= {"warm_start": True} if start else {}
    return replace(mission, warnings=order_warnings(warnings), summary=summary)


def _add_later_zones(site: Site, mission: Mission) -> Site | None:
    """Return the site with the further zones that come into force before the landing, if any do."""
    landed_min = max((sortie.times_s[-1] for sortie in mission.sorties), default=0) / 60
    if site.settings.date is None or landed_min <= site.settings.date_span:
        return None
    settings = site.settings.model_copy(update={"date_span": ceil(landed_min)})
    places = tuple(judge_zones(site.places, settings, site.ground))
    return None if places == site.places else replace(site, settings=settings, places=places)


def refuse_faults(
    mission: Mission, surface: Ground | None = None, ground: Ground | None = None
) -> None:
    """Raise `UnsafePlanError`, with the first ten faults, if the check finds any."""
    if faults := find_faults(mission, surface, ground):
        listed = "\n".join(f"  {fault}" for fault in faults[:10])
        raise UnsafePlanError(f"the plan fails its check, so nothing is written:\n{listed}")


def resolve_settings(site: Site) -> tuple[Site, Methods]:
    """Return the site and its methods, with the settings that those and its formats impose.

    Each setting that is changed adds a warning to the site.
    """
    methods, settings, changes, warnings = choose_methods(site), site.settings, {}, []
    if methods.total_only and settings.objective != "total":
        changes["objective"] = "total"
        cause = f"{settings.method} minimises the total flight time"
        warnings.append(f"{cause}, so the objective is total")
    halts = (settings.clock_format.halts(drone.preset) for drone in settings.aircraft)
    if settings.capture == "moving" and all(halts):
        changes["capture"] = "hover"
        cause = "this format or aircraft is not known to keep to the path without halting"
        warnings.append(f"--capture is hover, as {cause}")
    settings = settings.model_copy(update=changes)
    return replace(site, settings=settings, warnings=(*site.warnings, *warnings)), methods


def _fly_mission(site: Site, record: TerrainRecord, routing: Routing, reasons: Reasons) -> Mission:
    """Run the fly stage: schedule the sorties, and record the outcome of each target and place."""
    airspace = routing.scenario.airspace
    priorities = {target.id: target.weight for target in site.targets}
    flights = schedule(fly_routing(routing), site.settings, airspace.frame, priorities)
    sorties = tuple(add_failsafe(flight.sortie, airspace) for flight in flights)
    terrain_warnings = (*airspace.surface.warnings, *airspace.ground.warnings)
    return Mission(
        settings=site.settings,
        terrain=record,
        sorties=sorties,
        photos=tuple(photo for flight in flights for photo in flight.photos),
        targets=tuple(judge_targets(site, routing, reasons)),
        places=tuple(judge_places(site, routing, reasons)),
        warnings=(*site.warnings, *terrain_warnings),
    )


def _add_gaps(
    mission: Mission, airspace: Airspace, reasons: Reasons
) -> tuple[Mission, float | None]:
    """Return the mission with its gaps added, and the share of its areas that photos show.

    The share is None if the mission has no area.
    """
    if not mission.places_of("area"):
        return mission, None
    gaps = find_gaps(airspace, mission.settings, mission.places, mission.photos)
    if not gaps.shape.is_empty:
        gap = Place("gap", "ground that no photo shows", airspace.frame.unproject(gaps.shape))
        warnings = (*mission.warnings, *warn_of_gaps(mission.settings, gaps, reasons))
        mission = replace(mission, places=(*mission.places, gap), warnings=warnings)
    return mission, gaps.share_shown
