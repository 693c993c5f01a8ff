"""The fleet's clock: each sortie as early as its battery swap and the other drones allow."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from missions.errors import InputError
from missions.fly.conflicts import Track
from missions.fly.file_limits import overrun_s
from missions.fly.sorties import Flight
from missions.mission import Lane, Sortie
from missions.settings.model import Settings
from planner.arrays import Floats
from terrain import Frame

_PLACEMENTS = 240
"""Spent on trying the drones in other orders, at one for each sortie placed."""
_MOST_ORDERS = 16
_HEAD_START_S = 400.0
_BATTERY_INSET_S = 0.05


def schedule(flights: Sequence[Flight], settings: Settings, frame: Frame) -> list[Flight]:
    """`flights`, which come in each drone's order, kept apart by waiting."""
    if not flights:
        return []
    tracks = [Track(flight.sortie, frame, settings) for flight in flights]
    spares_s = {track: _spare_s(f, settings) for track, f in zip(tracks, flights, strict=True)}
    rng, timetables = np.random.default_rng(settings.seed), []
    crowded = settings.separation and len({flight.sortie.drone for flight in flights}) > 1
    for attempt in range(np.clip(_PLACEMENTS // len(flights), 1, _MOST_ORDERS) if crowded else 1):
        head_starts = rng.uniform(0, _HEAD_START_S, settings.drones + 1) * (attempt > 0)
        if (times := _timetable(spares_s, settings, head_starts)) is not None:
            timetables.append([_retimed(*pair) for pair in zip(flights, times, strict=True)])
    if not timetables:
        raise InputError(
            "--at: the drones in the air cannot be kept apart by waiting; move them farther from "
            "each other or to different heights, or lower --separation or --timing-slack"
        )
    return min(timetables, key=lambda timed: _lateness(timed, settings))


def _spare_s(flight: Flight, settings: Settings) -> float:
    """How long the sortie may wait in the air."""
    sortie = flight.sortie
    if settings.objective == "total" and sortie.charge is None:
        return 0.0
    limit_s = settings.aircraft[sortie.drone - 1].limit_s(sortie.charge) - _BATTERY_INSET_S
    return max(limit_s - sortie.duration_s - overrun_s(flight, settings), 0.0)


def _timetable(
    spares_s: Mapping[Track, float], settings: Settings, head_starts: Floats
) -> list[Floats] | None:
    """Place first the drone that is ready soonest, and of those the one with the most to fly."""
    drones, ready_s = settings.aircraft, defaultdict[int, float](float)
    waiting: dict[int, list[Track]] = defaultdict(list)
    for track in spares_s:
        waiting[track.sortie.drone].append(track)

    def turn(number: int) -> tuple[bool, float, float]:
        left = [track.sortie for track in waiting[number]]
        work_s = sum(sortie.duration_s for sortie in left)
        return left[0].charge is None, ready_s[number] - head_starts[number], -work_s

    placed: dict[Track, Floats] = {}
    while numbers := [number for number, left in waiting.items() if left]:
        drone = drones[min(numbers, key=turn) - 1]
        track = waiting[drone.number].pop(0)
        others = [pair for pair in placed.items() if pair[0].sortie.drone != drone.number]
        times = track.earliest(
            ready_s[drone.number], spares_s[track], others if settings.separation else []
        )
        if times is None:
            return None
        placed[track], ready_s[drone.number] = times, times[-1] + drone.swap_s
    return [placed[track] for track in spares_s]


def _lateness(flights: Sequence[Flight], settings: Settings) -> tuple[float, float]:
    landings_s = [float(flight.sortie.times_s[-1]) for flight in flights]
    if settings.objective == "latency":
        photos = [photo for flight in flights for photo in flight.photos]
        return sum(photo.time_s * max(len(photo.targets), 1) for photo in photos), max(landings_s)
    return max(landings_s), sum(flight.sortie.duration_s for flight in flights)


def _retimed(flight: Flight, times_s: Floats) -> Flight:
    sortie = flight.sortie

    def later(time_s: float) -> float:
        vertex = np.searchsorted(sortie.times_s, time_s, "right") - 1
        return float(time_s + times_s[vertex] - sortie.times_s[vertex])

    lost_link_s = tuple((later(start), later(end)) for start, end in sortie.lost_link_s)
    return Flight(
        _without_idle_start(replace(sortie, times_s=times_s, lost_link_s=lost_link_s)),
        [replace(photo, time_s=later(photo.time_s)) for photo in flight.photos],
    )


def _without_idle_start(sortie: Sortie) -> Sortie:
    """A drone in the air begins with a hover, which goes if it has not had to wait."""
    if sortie.times_s[1] > sortie.times_s[0]:
        return sortie
    return replace(
        sortie,
        lonlat=sortie.lonlat[1:],
        altitudes_m=sortie.altitudes_m[1:],
        times_s=sortie.times_s[1:],
        lanes=tuple(Lane(first - 1, last - 1, spacing) for first, last, spacing in sortie.lanes),
    )
