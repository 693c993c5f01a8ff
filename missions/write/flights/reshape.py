"""Fly the same path through other waypoints, for formats that cannot take the flight's own."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

from missions.write.flights.flight import Flight, Position, Waypoint

SHORTEST_M = 0.62
"""DJI's aircraft refuse waypoints within 0.5 m of each other, and Litchi within 0.6 m."""
CLEAR_OF_WAYPOINT_M = 0.25
"""A photo in passing that is nearer than this to a waypoint is taken on leaving it."""
_PADDING_M = 1.0


def split_legs(
    waypoints: Sequence[Waypoint], count_parts: Callable[[Position, Position], int]
) -> list[Waypoint]:
    """Cut each leg into as many equal parts as `count_parts` gives for its two ends."""
    split = []
    for start, end in pairwise(waypoints):
        parts, leg = count_parts(start.at, end.at), start
        for part in range(1, parts):
            before, leg = cut_leg(leg, end, 1 / (parts - part + 1))
            split.append(before)
        split.append(leg)
    return [*split, waypoints[-1]]


def merge_close(flight: Flight) -> list[Waypoint]:
    """Return at least two waypoints, at least `SHORTEST_M` apart.

    Closer ones become one, half-way between. A flight that is left with a single waypoint gains a
    second just above it, or below it at the ceiling.
    """
    groups: list[list[Waypoint]] = []
    merged: list[Waypoint] = []
    for waypoint in flight.waypoints:
        group = [waypoint]
        while merged and merged[-1].at.distance_m(waypoint.at) < SHORTEST_M:
            merged.pop()
            group = groups.pop() + group
            waypoint = _join(group)
        groups.append(group)
        merged.append(waypoint)
    if len(merged) == 1:
        (only,) = merged
        # The one waypoint is over the pad, and may lie on the floor or on the ceiling.
        ceiling_m = flight.settings.max_height - (flight.settings.launch_height or 0)
        has_headroom = only.at.height_m + _PADDING_M <= ceiling_m
        beside = only.at.moved(0, 0, _PADDING_M if has_headroom else -_PADDING_M)
        merged.append(Waypoint(beside, only.departure_s, only.departure_s, only.speed))
    return merged


def step_to_and_fro(waypoints: Sequence[Waypoint], index: int, visits: int) -> list[Position]:
    """Return at least `visits` positions on the path, for actions that overflow one waypoint.

    The positions alternate between the waypoint at `index` and a point `SHORTEST_M` towards its
    neighbour. One is added if the last would lie too near that neighbour.
    """
    here, neighbour = waypoints[index].at, [*waypoints[1:], waypoints[-2]][index].at
    room_m = here.distance_m(neighbour)
    if visits % 2 == 0 and room_m < 2 * SHORTEST_M:
        visits += 1
    aside = here.towards(neighbour, SHORTEST_M / room_m)
    return [aside if visit % 2 else here for visit in range(visits)]


def cut_leg(start: Waypoint, end: Waypoint, share: float) -> tuple[Waypoint, Waypoint]:
    """Return `start` and a new waypoint at `share` of its leg, each with its photos in passing."""
    at = start.at.towards(end.at, share)
    time_s = start.departure_s + share * (end.arrival_s - start.departure_s)
    reach_m = start.at.run_m(at) - CLEAR_OF_WAYPOINT_M / 2
    passed = sum(start.at.run_m(photo.at) < reach_m for photo in start.passing)
    ahead = start.passing[passed:]
    aim = ahead[0] if ahead else end.aim_in
    return replace(start, passing=start.passing[:passed]), Waypoint(
        at, time_s, time_s, start.speed, (), ahead, start.spacing_m, aim_in=aim, aim_out=aim
    )


def _join(group: list[Waypoint]) -> Waypoint:
    """Return one waypoint, half-way between a group's ends, that takes all the group's photos."""
    first, last = group[0], group[-1]
    photos = [photo for each in group[:-1] for photo in (*each.photos, *each.passing)]
    return replace(
        last,
        at=first.at.towards(last.at, 0.5),
        arrival_s=first.arrival_s,
        photos=(*photos, *last.photos),
        opens_lane=bool(last.spacing_m) and any(waypoint.opens_lane for waypoint in group),
        aim_in=first.aim_in,
    )
