"""List what DJI's mission engine does at a waypoint. Its actions hold the drone while they run."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from missions.write.flights.flight import Flight, Waypoint

_SHORTEST_WAIT_S = 0.05


def measure_waits(flight: Flight, waypoint: Waypoint) -> tuple[float, float]:
    """Return the idle seconds of a hover before its first photo, and after its last.

    A wait shorter than `_SHORTEST_WAIT_S` is returned as 0.
    """
    if waypoint.photos:
        shutter_s = flight.autopilot.shutter_s or 0.0
        before_s = waypoint.photos[0].time_s - waypoint.arrival_s - shutter_s
        after_s = waypoint.departure_s - waypoint.photos[-1].time_s - shutter_s
    else:
        before_s, after_s = waypoint.departure_s - waypoint.arrival_s, 0.0
    return before_s * (before_s >= _SHORTEST_WAIT_S), after_s * (after_s >= _SHORTEST_WAIT_S)


def list_attitudes(waypoints: Sequence[Waypoint]) -> list[tuple[float, float]]:
    """Return the heading and the gimbal's pitch on arrival at each waypoint.

    Where no photo lies ahead, the drone faces along its leg and the gimbal stays as it was.
    """
    attitudes = []
    heading_deg, pitch_deg = round(waypoints[0].at.course_deg(waypoints[1].at), 2), 0.0
    for before, waypoint in pairwise([waypoints[0], *waypoints]):
        if waypoint.aim_in:
            heading_deg, pitch_deg = waypoint.aim_in.angles_deg
        elif before.at.run_m(waypoint.at) > 1:
            heading_deg = round(before.at.course_deg(waypoint.at), 2) % 360
        attitudes.append((heading_deg, pitch_deg))
        if waypoint.photos:
            heading_deg, pitch_deg = waypoint.photos[-1].angles_deg
    return attitudes
