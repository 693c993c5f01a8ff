"""The crew's printed page: the timetable, and all that the flight files cannot hold."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files
from math import ceil, floor
from typing import Any

from jinja2 import Environment, StrictUndefined

from missions.fly.lost_link import describe_return_hazards, measure_blackout
from missions.mission import LonLat, Mission, Sortie
from missions.wording import clock, listed
from missions.write.flights import dji
from missions.write.flights.fence import Fence, list_keep_outs
from missions.write.flights.flight import Flight
from missions.write.flights.formats import FORMATS
from missions.write.flights.lateness import describe_lateness
from missions.write.obstructions import find_tall_obstacles, list_facts, tabulate_zones

_MOST_LINK_GAPS = 3


def render(
    mission: Mission,
    flights: Sequence[Flight],
    fences: Mapping[str, Fence],
    formats: Mapping[str, Sequence[Flight]],
) -> str:
    """Return the page for `flights`, which are on the plan's own clock.

    `fences` are by the name of their sortie. `formats` holds the flights of each format that is
    written beside the page.
    """
    jinja = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    jinja.filters.update(clock=clock, listed=listed)
    template = files("missions.write").joinpath("briefing.html.jinja").read_text("utf-8")
    flights = sorted(flights, key=lambda flight: (_launch_s(flight), flight.sortie.drone))
    sites = _sites(mission, flights)
    return jinja.from_string(template).render(
        mission=mission,
        settings=mission.settings,
        drones=len({flight.drone.number for flight in flights}),
        seen=sum(target.seen for target in mission.targets),
        end_s=max((flight.sortie.times_s[-1] for flight in flights), default=0),
        highest_m=max((max(ceil(f.heights_m[1]), f.return_height_m) for f in flights), default=0),
        rates=_rates(flights),
        sites=list(sites.values()),
        rows=[_row(flight, flights, sites[flight.home]["name"]) for flight in flights],
        links=[_judge_lost_link(mission, flight.sortie) for flight in flights],
        zones=tabulate_zones(mission),
        obstacles=[(place.name, list_facts(place)) for place in find_tall_obstacles(mission)],
        cautions=_grouped(flights),
        formats=formats,
        lateness={name: describe_lateness(own, name) for name, own in formats.items()},
        passing={name: any(map(_shoots_in_passing, own)) for name, own in formats.items()},
        fenced=any(fence.rings for fence in fences.values()),
        lowest_m=min((floor(flight.heights_m[0]) for flight in flights), default=0),
        unfenced={name: _unfenced(mission, fences, name) for name in formats},
        dji_models=[dji.find_aircraft(flight).name for flight in flights],
    )


def _shoots_in_passing(flight: Flight) -> bool:
    return any(
        photo.on_the_move and not flight.flown.lane_of(photo) for photo in flight.flown.photos
    )


def _launch_s(flight: Flight) -> float:
    return float(flight.sortie.times_s[0])


def _sites(mission: Mission, flights: Sequence[Flight]) -> dict[LonLat, dict[str, Any]]:
    sites: dict[LonLat, dict[str, Any]] = {}
    for flight in flights:
        lon, lat = flight.home
        here = (
            place.name
            for place in mission.places_of("launch")
            if place.geometry.centroid.coords[0][:2] == flight.home
        )
        lands_here = flight.landing[:2] == flight.home
        name = (lands_here and flight.sortie.launch) or next(here, f"site {len(sites) + 1}")
        site = {"name": name, "lat": lat, "lon": lon, "elevation_m": flight.elevation_m}
        sites.setdefault(flight.home, site)
    return sites


def _row(flight: Flight, flights: Sequence[Flight], site: str) -> dict[str, Any]:
    sortie = flight.sortie
    landing_s = sortie.times_s[-1]
    later_s = [
        _launch_s(other)
        for other in flights
        if other.sortie.drone == sortie.drone and other.sortie.number > sortie.number
    ]
    return {
        "flight": flight,
        "site": site,
        "launch_s": _launch_s(flight),
        "landing_s": landing_s,
        "swap_s": min(later_s) - landing_s if later_s else None,
        "photos": len(flight.planned.photos),
    }


def _rates(flights: Sequence[Flight]) -> dict[tuple[float, float], list[str]]:
    """The drones' names, by their rates of climb and descent."""
    names = defaultdict(list)
    for flight in flights:
        names[flight.drone.climb_rate, flight.drone.descent_rate].append(flight.drone.name)
    return dict(names)


def _grouped(flights: Sequence[Flight]) -> dict[str, list[str]]:
    """Each caution once, with the sorties that it is for."""
    sorties = defaultdict(list)
    for flight in flights:
        for caution in _cautions(flight):
            sorties[caution].append(flight.sortie.name)
    return {
        caution: ["All sorties"] if len(names) == len(flights) > 1 else names
        for caution, names in sorties.items()
    }


def _cautions(flight: Flight) -> Iterator[str]:
    sortie = flight.sortie
    if sortie.charge is not None:
        lon, lat, height_m = flight.waypoints[0].at
        yield (
            f"begins in the air, with {sortie.charge:.0%} of a battery and no take-off. Hover at "
            f"{lat:.6f}, {lon:.6f} and {height_m:.0f} m, load the file, and start it from its "
            "first waypoint. Its heights are right only if the drone took off from the site named."
        )
    if flight.landing[:2] != flight.home:
        yield f"lands at {sortie.launch}, not where it took off. A failsafe returns to take-off."
    if sortie.failsafe is None:
        yield "the return height is taken from the path, and not checked against the ground."


def _judge_lost_link(mission: Mission, sortie: Sortie) -> dict[str, Any]:
    """The route itself is checked, so carrying on is always among the safe actions."""
    spells = [f"{clock(begin)} to {clock(end)}" for begin, end in sortie.lost_link_s]
    if len(spells) > _MOST_LINK_GAPS:
        first_s, last_s = sortie.lost_link_s[0][0], sortie.lost_link_s[-1][1]
        spells = [f"{len(spells)} times, {clock(first_s)} to {clock(last_s)}"]
    hazards = describe_return_hazards(mission, sortie)
    return {
        "name": sortie.name,
        "blackout": measure_blackout([sortie]),
        "spells": spells,
        "hazards": hazards,
        "may_return": sortie.failsafe is not None and not hazards,
    }


def _unfenced(mission: Mission, fences: Mapping[str, Fence], format: str) -> str | None:
    limits = [*mission.places_of("keep_in"), *list_keep_outs(mission)]
    if not FORMATS[format].holds_fence:
        names = listed(place.name for place in limits)
        return f"The file holds no fence. Mind these yourself: {names}." if limits else None
    lacking = {sortie: fence.left_out for sortie, fence in fences.items() if fence.left_out}
    if not lacking:
        return None
    names = listed(place.name for places in lacking.values() for place in places)
    return f"The fence of {listed(lacking)} could not hold all of: {names}. Mind these yourself."
