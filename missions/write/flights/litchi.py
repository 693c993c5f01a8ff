"""Write Litchi's CSV of 46 columns. It holds only numbers, and none of the user's text."""

from __future__ import annotations

from enum import IntEnum
from math import ceil
from typing import NamedTuple

from missions.write.flights.actions import list_attitudes, measure_waits
from missions.write.flights.flight import Flight, Position, Waypoint
from missions.write.flights.reshape import merge_close, split_legs, step_to_and_fro

_LONGEST_M = 1990.0  # Litchi's limit is 1,999 m, on a globe that it does not name.
_SLOTS = 15
_LONGEST_WAIT_MS = 32_000
_OFF = -1
_HEADER = (
    "latitude,longitude,altitude(m),heading(deg),curvesize(m),rotationdir,gimbalmode,"
    "gimbalpitchangle,"
    + "".join(f"actiontype{slot},actionparam{slot}," for slot in range(1, _SLOTS + 1))
    + "altitudemode,speed(m/s),poi_latitude,poi_longitude,poi_altitude(m),poi_altitudemode,"
    "photo_timeinterval,photo_distinterval"
)


class _Do(IntEnum):
    """`_Do` gives Litchi's code for each type of action."""

    NOTHING = -1
    WAIT = 0
    PHOTO = 1
    TURN = 4
    TILT = 5


_Action = tuple[_Do, int]


class Row(NamedTuple):
    """A `Row` is one line of the CSV: a Litchi waypoint, with at most `_SLOTS` actions."""

    at: Position
    heading_deg: float
    waypoint: Waypoint
    actions: list[_Action]


def encode(flight: Flight) -> bytes:
    return "\r\n".join([_HEADER, *map(_format_row, list_rows(flight)), ""]).encode()


def list_rows(flight: Flight) -> list[Row]:
    """Return the rows. Actions that overflow one go on in the next, a short step along the path."""
    waypoints = split_legs(merge_close(flight), lambda a, b: ceil(a.distance_m(b) / _LONGEST_M))
    rows = []
    for index, (heading_deg, _) in enumerate(list_attitudes(waypoints)):
        batches = _pack(_list_tasks(flight, waypoints[index]))
        places = step_to_and_fro(waypoints, index, len(batches))
        for at, batch in zip(places, [*batches, []], strict=False):
            rows.append(Row(at, heading_deg, waypoints[index], batch))
    return rows


def _list_tasks(flight: Flight, waypoint: Waypoint) -> list[list[_Action]]:
    """Return what is done at a waypoint, in runs of actions that must share a row."""
    before_s, after_s = measure_waits(flight, waypoint)
    photos = [
        [(_Do.TURN, round(photo.yaw_deg) % 360), (_Do.TILT, round(photo.pitch_deg)), (_Do.PHOTO, 0)]
        for photo in waypoint.photos
    ]
    return [*_wait(before_s), *photos, *_wait(after_s)]


def _wait(seconds: float) -> list[list[_Action]]:
    """Return a wait as tasks of one action each, none longer than Litchi's longest."""
    total_ms = round(seconds * 1000)
    return [
        [(_Do.WAIT, min(total_ms - waited_ms, _LONGEST_WAIT_MS))]
        for waited_ms in range(0, total_ms, _LONGEST_WAIT_MS)
    ]


def _pack(tasks: list[list[_Action]]) -> list[list[_Action]]:
    """Pack the tasks, in order and each whole, into one batch of actions for each row."""
    batches: list[list[_Action]] = [[]]
    for task in tasks:
        if len(batches[-1]) + len(task) > _SLOTS:
            batches.append([])
        batches[-1] += task
    return batches


def _format_row(row: Row) -> str:
    (lon, lat, height_m), heading_deg, waypoint, actions = row
    pitch_deg = next((angle for action, angle in actions if action is _Do.TILT), 0)
    slots = [*actions, *[(_Do.NOTHING, 0)] * (_SLOTS - len(actions))]
    straight, clockwise, gimbal_by_actions, above_take_off, no_poi = 0, 0, 0, 0, (0, 0, 0, 0)
    fields = (
        *(f"{lat:.8f}", f"{lon:.8f}", f"{height_m:z.2f}", f"{heading_deg:g}"),
        *(straight, clockwise, gimbal_by_actions, pitch_deg),
        *(number for slot in slots for number in slot),
        *(above_take_off, f"{waypoint.speed:g}", *no_poi),
        *(_OFF, f"{waypoint.spacing_m or _OFF:g}"),
    )
    return ",".join(map(str, fields))
