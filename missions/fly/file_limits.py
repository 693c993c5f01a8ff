"""What the flight files that were asked for demand of a plan."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from missions.fly.sorties import Outing, outings_of
from missions.read.site import Site
from missions.route.router import FileLoad
from missions.route.routing import Routing
from missions.settings.model import Settings
from missions.write.flights.flight import flight_of
from missions.write.flights.formats import FORMATS, flight_formats, fullness
from missions.write.flights.overrun import allowance_s


def at_commandable_speed(site: Site) -> Site:
    settings = site.settings
    caps = {FORMATS[name].fastest: name for name in flight_formats(settings.export)}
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
    settings = settings.model_copy(update=capped)
    return replace(site, settings=settings, warnings=(*site.warnings, warning))


def file_load(routing: Routing) -> FileLoad:
    settings, nothing = routing.survey.settings, np.zeros(len(routing.trips))
    if not (formats := flight_formats(settings.export)):
        return FileLoad(nothing, nothing)
    outings = outings_of(routing)
    shares = [max(fullness(*o, settings, name) for name in formats) for o in outings]
    return FileLoad(np.array(shares), np.array([overrun_s(outing, settings) for outing in outings]))


def overrun_s(outing: Outing, settings: Settings) -> float:
    """How much longer than planned the slowest of the files takes to fly."""
    return allowance_s(flight_of(*outing, settings)) if flight_formats(settings.export) else 0.0
