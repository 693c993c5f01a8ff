"""What the flight files that were asked for demand of a plan."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from missions.fly.sorties import Outing, outings_of
from missions.read.site import Site
from missions.route.router import FileLoad
from missions.route.routing import Routing
from missions.settings.model import Settings
from missions.write.flights.flight import Flight, flight_of
from missions.write.flights.formats import FORMATS, flight_formats
from terrain import Frame


def at_commandable_speed(site: Site) -> Site:
    settings = site.settings
    caps = {form.fastest: name for name, form in settings.file_formats.items()}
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
    if not flight_formats(settings.export):
        return FileLoad(nothing, nothing)
    outings = outings_of(routing)
    shares = [
        max(
            FORMATS[name].count_items(flight) / flight.model.file_format.most_items
            for name, flight in _flights(outing, settings).items()
        )
        for outing in outings
    ]
    return FileLoad(np.array(shares), np.array([overrun_s(outing, settings) for outing in outings]))


def overrun_s(outing: Outing, settings: Settings) -> float:
    """How much longer than planned the slowest of the files takes to fly."""
    flown_s = [flight.flown.sortie.duration_s for flight in _flights(outing, settings).values()]
    return max([0.0, *(seconds - outing.sortie.duration_s for seconds in flown_s)])


def _flights(outing: Outing, settings: Settings) -> dict[str, Flight]:
    frame = Frame(*outing.sortie.lonlat[0])
    return {name: flight_of(*outing, settings, frame, name) for name in settings.file_formats}
