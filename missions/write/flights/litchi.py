"""Litchi's CSV of 46 columns. It holds numbers only, so none of the user's text reaches it."""

from __future__ import annotations

from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from missions.write.flights.flight import NADIR_DEG, Flight, Waypoint
from missions.write.flights.reshape import SHORTEST_M, merge_close, split_long

_LONGEST_M = 1990.0  # Litchi's limit is 1,999 m, on a globe that it does not name.
_SLOTS = 15
_LONGEST_WAIT_MS = 32_000
_SLOWEST = 0.2
_OFF = -1
_HEADER = (
    "latitude,longitude,altitude(m),heading(deg),curvesize(m),rotationdir,gimbalmode,"
    "gimbalpitchangle,"
    + "".join(f"actiontype{slot},actionparam{slot}," for slot in range(1, _SLOTS + 1))
    + "altitudemode,speed(m/s),poi_latitude,poi_longitude,poi_altitude(m),poi_altitudemode,"
    "photo_timeinterval,photo_distinterval"
)


class _Do(IntEnum):
    NOTHING = -1
    WAIT = 0
    PHOTO = 1
    TURN = 4
    TILT = 5


_Action = tuple[_Do, int]


class Row(NamedTuple):
    waypoint: Waypoint
    actions: list[_Action]


def encode(flight: Flight) -> bytes:
    return "\r\n".join([_HEADER, *map(_line, rows(flight)), ""]).encode()


def rows(flight: Flight) -> list[Row]:
    waypoints = split_long(merge_close(flight.waypoints), _LONGEST_M)
    neighbours = [*waypoints[1:], waypoints[-2]]
    return [
        row
        for waypoint, neighbour in zip(waypoints, neighbours, strict=True)
        for row in _rows_at(waypoint, neighbour, _tasks(flight, waypoint))
    ]


def _tasks(flight: Flight, waypoint: Waypoint) -> list[list[_Action]]:
    """What is done at a waypoint, in runs of actions that must share a row."""
    idle_ms = round(flight.idle_s(waypoint) * 1000)
    tasks = [
        [(_Do.WAIT, min(idle_ms - waited_ms, _LONGEST_WAIT_MS))]
        for waited_ms in range(0, idle_ms, _LONGEST_WAIT_MS)
    ]
    aims: list[tuple[float, float]] = [*waypoint.aims]
    if waypoint.has_lane_photo:
        aims.append((waypoint.heading_deg, NADIR_DEG))
    return tasks + [
        [(_Do.TURN, round(yaw_deg) % 360), (_Do.TILT, round(pitch_deg)), (_Do.PHOTO, 0)]
        for yaw_deg, pitch_deg in aims
    ]


def _rows_at(waypoint: Waypoint, neighbour: Waypoint, tasks: list[list[_Action]]) -> list[Row]:
    """Actions that overflow a row go on in the next, a short step to and fro along the path."""
    batches: list[list[_Action]] = [[]]
    for task in tasks:
        if len(batches[-1]) + len(task) > _SLOTS:
            batches.append([])
        batches[-1] += task
    if len(batches) == 1:
        return [Row(waypoint, batches[0])]
    room_m = waypoint.at.distance_m(neighbour.at)
    if len(batches) % 2 == 0 and room_m < 2 * SHORTEST_M:
        batches.append([])
    aside = replace(waypoint, at=waypoint.at.towards(neighbour.at, SHORTEST_M / room_m))
    return [Row(aside if step % 2 else waypoint, batch) for step, batch in enumerate(batches)]


def _line(row: Row) -> str:
    waypoint, actions = row
    lon, lat, height_m = waypoint.at
    pitch_deg = next((angle for action, angle in actions if action is _Do.TILT), 0)
    slots = [*actions, *[(_Do.NOTHING, 0)] * (_SLOTS - len(actions))]
    straight, clockwise, gimbal_by_actions, above_take_off, no_poi = 0, 0, 0, 0, (0, 0, 0, 0)
    fields = (
        *(f"{lat:.8f}", f"{lon:.8f}", f"{height_m:z.2f}", f"{waypoint.heading_deg:g}"),
        *(straight, clockwise, gimbal_by_actions, pitch_deg),
        *(number for slot in slots for number in slot),
        *(above_take_off, f"{max(waypoint.speed, _SLOWEST):g}", *no_poi),
        *(_OFF, f"{round(waypoint.spacing_m, 2) or _OFF:g}"),
    )
    return ",".join(map(str, fields))
