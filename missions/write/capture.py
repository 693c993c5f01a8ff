"""Count and classify a sortie's photos: at stops, in passing or along lanes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from missions.errors import InputError
from missions.mission import Photo
from missions.motion.trajectory import SAME_TIME_S, Trajectory, Waypoint


class Counts(NamedTuple):
    """`Counts` holds the numbers of one sortie's waypoints, hovers and photos."""

    waypoints: int
    """Only the plan's own waypoints are counted. A flight file may add some."""
    hovers: int
    """Every hover counts: a stop with photos, or a wait for the camera or for another drone."""
    photos: int
    photos_in_passing: int


def list_waypoints(flight: Trajectory) -> list[Waypoint]:
    """Return a flight's waypoints, or none if it was edited so as never to leave the ground."""
    try:
        return flight.waypoints
    except InputError:
        return []


def count_flight(flight: Trajectory) -> Counts:
    waypoints = list_waypoints(flight)
    return Counts(
        waypoints=len(waypoints),
        hovers=sum(waypoint.hold_s > SAME_TIME_S for waypoint in waypoints),
        photos=len(flight.photos),
        photos_in_passing=sum(is_in_passing(photo, flight) for photo in flight.photos),
    )


def is_in_passing(photo: Photo, flight: Trajectory) -> bool:
    """Return whether a photo is aimed and taken on the move, rather than one of a lane's."""
    return photo.on_the_move and not flight.lane_of(photo)


def number_stops(photos: Sequence[Photo]) -> list[int | None]:
    """Return each photo's stop, numbered from 1 in its sortie, or None if taken on the move."""
    numbers: list[int | None] = []
    stops, last = 0, None
    for photo in photos:
        here = None if photo.on_the_move else (photo.lonlat, photo.altitude_m)
        stops += here is not None and here != last
        numbers.append(stops if here else None)
        last = here
    return numbers
