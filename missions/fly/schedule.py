"""The fleet's clock: each sortie as early as its battery swap and the other drones allow."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from missions.errors import InputError
from missions.fleet.queue import headways_s
from missions.fly.conflicts import Beads
from missions.fly.file_limits import overrun_s
from missions.fly.sorties import Outing
from missions.mission import Lane, Sortie
from missions.settings.model import Settings
from planner.arrays import Floats
from terrain import Frame

_PLACEMENTS = 240
"""Spent on trying the drones in other orders, at one for each sortie placed."""
_MOST_ATTEMPTS = 16
_HEAD_START_S = 400.0
_BATTERY_INSET_S = 0.05


class _Turns(NamedTuple):
    """One way to let the drones go. Both fields are indexed by drone number."""

    release_s: Floats
    """No take-off is earlier."""
    rank_s: Floats
    """The drone that is ready soonest, counting this from its release, is placed first."""


def schedule(outings: Sequence[Outing], settings: Settings, frame: Frame) -> list[Outing]:
    """`outings`, which come in each drone's order, kept apart by waiting."""
    if not outings:
        return []
    tracks = [Beads(o.sortie, frame, settings, overrun_s(o, settings)) for o in outings]
    crowded = settings.separation and len({outing.sortie.drone for outing in outings}) > 1
    attempts = int(np.clip(_PLACEMENTS // len(outings), 2, _MOST_ATTEMPTS)) if crowded else 1
    timetables = [
        [_retimed(*pair) for pair in zip(outings, times, strict=True)]
        for turns in islice(_ways_to_take_turns(outings, settings), attempts)
        if (times := _timetable(tracks, settings, turns)) is not None
    ]
    if not timetables:
        raise InputError(
            "--at: the drones in the air cannot be kept apart by waiting; move them farther from "
            "each other or to different heights, or lower --separation or --timing-slack"
        )
    return min(timetables, key=lambda timed: _lateness(timed, settings))


def _ways_to_take_turns(outings: Sequence[Outing], settings: Settings) -> Iterator[_Turns]:
    """The busiest first; then the same queue, but placed from its tail; then at random.

    Placed from the tail, the busiest drone still leaves first, and gives way by a few seconds at
    the landing rather than sending another a whole turn behind it.
    """
    work_s, queued_s = np.zeros((2, settings.drones + 1))
    for sortie, _ in outings:
        work_s[sortie.drone] += sortie.duration_s
    drones, queues_s = settings.aircraft, defaultdict[str, float](float)
    grounded = {s.drone: s.launch for s, _ in outings if s.number == 1 and s.charge is None}
    for number in sorted(grounded, key=lambda number: -work_s[number]):
        queued_s[number] = queues_s[grounded[number]]
        queues_s[grounded[number]] += headways_s(settings, drones[number - 1])[0]
    at_once, rng = np.zeros_like(work_s), np.random.default_rng(settings.seed)
    yield _Turns(at_once, -1e-6 * work_s)
    yield _Turns(queued_s, 1e-6 * work_s - 2 * queued_s)
    while True:
        for release_s in (queued_s, at_once):
            yield _Turns(release_s, rng.uniform(0, _HEAD_START_S, len(work_s)))


def _spare_s(track: Beads, settings: Settings) -> float:
    """How long the sortie may wait in the air."""
    sortie = track.sortie
    if settings.objective == "total" and sortie.charge is None:
        return 0.0
    limit_s = settings.aircraft[sortie.drone - 1].limit_s(sortie.charge) - _BATTERY_INSET_S
    return max(limit_s - sortie.duration_s - track.overrun_s, 0.0)


def _timetable(tracks: Sequence[Beads], settings: Settings, turns: _Turns) -> list[Floats] | None:
    drones, ready_s = settings.aircraft, turns.release_s.copy()
    waiting: dict[int, list[Beads]] = defaultdict(list)
    for track in tracks:
        waiting[track.sortie.drone].append(track)

    def turn(number: int) -> tuple[bool, float]:
        return waiting[number][0].sortie.charge is None, ready_s[number] + turns.rank_s[number]

    placed: dict[Beads, Floats] = {}
    while numbers := [number for number, left in waiting.items() if left]:
        number = min(numbers, key=turn)
        track = waiting[number].pop(0)
        others = [pair for pair in placed.items() if pair[0].sortie.drone != number]
        times = track.earliest(
            ready_s[number], _spare_s(track, settings), others if settings.separation else []
        )
        if times is None:
            return None
        placed[track] = times
        ready_s[number] = times[-1] + track.overrun_s + drones[number - 1].swap_s
    return [placed[track] for track in tracks]


def _lateness(outings: Sequence[Outing], settings: Settings) -> tuple[float, float]:
    landings_s = [float(outing.sortie.times_s[-1]) for outing in outings]
    if settings.objective == "latency":
        photos = [photo for outing in outings for photo in outing.photos]
        return sum(photo.time_s * max(len(photo.targets), 1) for photo in photos), max(landings_s)
    return max(landings_s), sum(outing.sortie.duration_s for outing in outings)


def _retimed(outing: Outing, times_s: Floats) -> Outing:
    sortie = outing.sortie

    def later(time_s: float) -> float:
        vertex = np.searchsorted(sortie.times_s, time_s, "right") - 1
        return float(time_s + times_s[vertex] - sortie.times_s[vertex])

    lost_link_s = tuple((later(start), later(end)) for start, end in sortie.lost_link_s)
    return Outing(
        _without_idle_start(replace(sortie, times_s=times_s, lost_link_s=lost_link_s)),
        [replace(photo, time_s=later(photo.time_s)) for photo in outing.photos],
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
