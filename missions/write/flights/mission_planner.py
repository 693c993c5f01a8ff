"""Write Mission Planner's `.waypoints` (QGC WPL 110), for ArduPilot Copter."""

from __future__ import annotations

from missions.write.flights.copter import CopterScript
from missions.write.flights.flight import Flight
from missions.write.flights.mavlink import Command, Frame, Item


def encode(flight: Flight) -> bytes:
    lon, lat = flight.home
    home = Item(Command.WAYPOINT, Frame.SEA_LEVEL, (0, 0, 0, 0, lat, lon, flight.elevation_m))
    rows = [_format_row(*numbered) for numbered in enumerate([home, *CopterScript(flight).items])]
    return "\n".join(["QGC WPL 110", *rows, ""]).encode()


def _format_row(index: int, item: Item) -> str:
    params = [f"{param:.8f}" for param in item.params]
    return "\t".join(map(str, [index, int(index == 0), item.frame, item.command, *params, 1]))
