"""The same path through other waypoints, for formats that cannot take the plan's own."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import ceil

from missions.write.flights.flight import Flight, Waypoint

SHORTEST_M = 0.62
"""DJI's aircraft refuse waypoints within 0.5 m of each other, and Litchi within 0.6 m."""


def split_long(waypoints: Sequence[Waypoint], longest_m: float) -> list[Waypoint]:
    split = []
    for start, end in pairwise(waypoints):
        parts = ceil(start.at.distance_m(end.at) / longest_m)
        split += [start, *(_between(start, end, part / parts) for part in range(1, parts))]
    return [*split, waypoints[-1]]


def merge_close(waypoints: Sequence[Waypoint]) -> list[Waypoint]:
    """At least two waypoints, `SHORTEST_M` apart. Closer ones become one, half-way between."""
    groups: list[list[Waypoint]] = []
    merged: list[Waypoint] = []
    for waypoint in waypoints:
        group = [waypoint]
        while merged and merged[-1].at.distance_m(waypoint.at) < SHORTEST_M:
            merged.pop()
            group = groups.pop() + group
            waypoint = _as_one(group)
        groups.append(group)
        merged.append(waypoint)
    if len(merged) == 1:
        (only,) = merged
        on_the_way_down = only.at._replace(height_m=only.at.height_m - 1)
        merged.append(Waypoint(on_the_way_down, only.departure_s, only.heading_deg, only.speed))
    return merged


def stop_for_lane_photos(flight: Flight) -> list[Waypoint]:
    """A waypoint for each photo on the move, in place of triggering by distance."""
    plain = [
        replace(waypoint, spacing_m=0.0, opens_lane=False, last_of_lane=False)
        for waypoint in flight.waypoints
    ]
    arrivals_s = [waypoint.arrival_s for waypoint in plain]
    stretches = [[waypoint] for waypoint in plain]
    for time_s, aim in flight.lane_photos:
        index = max(bisect_right(arrivals_s, time_s) - 1, 0)
        start, stretch = plain[index], stretches[index]
        if time_s > start.departure_s and index + 1 < len(plain):
            end = plain[index + 1]
            share = (time_s - start.departure_s) / (end.arrival_s - start.departure_s)
            stretch.append(_between(start, end, share))
        stretch[-1] = replace(stretch[-1], aims=(*stretch[-1].aims, aim), heading_deg=aim.yaw_deg)
    return [waypoint for stretch in stretches for waypoint in stretch]


def _between(start: Waypoint, end: Waypoint, share: float) -> Waypoint:
    return Waypoint(
        at=start.at.towards(end.at, share),
        arrival_s=start.departure_s + share * (end.arrival_s - start.departure_s),
        heading_deg=start.heading_deg if start.spacing_m else end.heading_deg,
        speed=start.speed,
        spacing_m=start.spacing_m,
    )


def _as_one(group: list[Waypoint]) -> Waypoint:
    first, last = group[0], group[-1]
    aims = tuple(aim for waypoint in group for aim in waypoint.aims)
    opens_lane = bool(last.spacing_m) and any(waypoint.opens_lane for waypoint in group)
    return replace(
        last,
        at=first.at.towards(last.at, 0.5),
        arrival_s=first.arrival_s,
        heading_deg=aims[0].yaw_deg if aims else last.heading_deg,
        hold_s=sum(waypoint.hold_s for waypoint in group),
        aims=aims,
        opens_lane=opens_lane,
        last_of_lane=not opens_lane and any(waypoint.has_lane_photo for waypoint in group),
    )
