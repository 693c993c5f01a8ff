"""Put each sortie on the fleet's clock, as early as its crew and the other drones allow."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from missions.errors import InputError
from missions.fly.occupancy import Occupancy
from missions.mission import Lane, Sortie
from missions.motion.model import FlightModel
from missions.motion.trajectory import Trajectory
from missions.settings.model import Settings
from planner.arrays import Floats, Ints
from terrain import Frame

_PLACEMENTS = 240
"""About this many placements of a sortie are spent on trying the drones in other orders."""
_MOST_ATTEMPTS = 16
_HEAD_START_S = 400.0
_BATTERY_INSET_S = 0.05
_LONGEST_WAIT_S = 200.0
"""A drone that could wait on the ground waits no longer than this in the air."""


class _DepartureOrder(NamedTuple):
    """A `_DepartureOrder` is one way to let the drones go. Fields are indexed by drone number."""

    release_s: Floats
    """A drone takes off no earlier than its release."""
    rank_s: Floats
    """The drone whose ready time plus `rank_s` is least has its next sortie placed first."""


def schedule(
    trajectories: Sequence[Trajectory],
    settings: Settings,
    frame: Frame,
    priorities: Mapping[str, float] | None = None,
) -> list[Trajectory]:
    """Return `trajectories`, which come in each drone's order, kept apart by waiting.

    Under the latency objective, the wait for a target is weighted by its id's entry in
    `priorities`.
    """
    if not trajectories:
        return []
    models = {drone.number: FlightModel.of(drone, settings, frame) for drone in settings.aircraft}
    flights = [Occupancy(_add_opening_hover(t), models[t.sortie.drone]) for t in trajectories]
    sorties = [trajectory.sortie for trajectory in trajectories]
    crowded = settings.separation and len({sortie.drone for sortie in sorties}) > 1
    attempts = int(np.clip(_PLACEMENTS // len(sorties), 2, _MOST_ATTEMPTS)) if crowded else 1
    timetables = [
        times
        for order in islice(_propose_orders(sorties, models, settings), attempts)
        if (times := _build_timetable(flights, settings, order)) is not None
    ]
    if not timetables:
        raise InputError(
            "--at: the drones in the air cannot be kept apart by waiting, within their batteries; "
            "move them farther from each other, or land one by hand and leave out its --at"
        )
    best = min(
        timetables, key=lambda times: _judge_timetable(flights, times, settings, priorities or {})
    )
    shifted = (f.trajectory.shifted(times_s) for f, times_s in zip(flights, best, strict=True))
    return [_drop_idle_start(trajectory) for trajectory in shifted]


def _propose_orders(
    sorties: Sequence[Sortie], models: Mapping[int, FlightModel], settings: Settings
) -> Iterator[_DepartureOrder]:
    """Yield the busiest first, then the same queue placed from its tail, then random orders.

    Placed from the tail, the busiest drone still leaves first, and gives way by a few seconds at
    the landing rather than sending another a whole turn behind it.
    """
    work_s, queued_s = np.zeros((2, settings.drones + 1))
    for sortie in sorties:
        work_s[sortie.drone] += sortie.duration_s
    queues_s = defaultdict[str, float](float)
    grounded = {s.drone: s.launch for s in sorties if s.number == 1 and s.charge is None}
    for number in sorted(grounded, key=lambda number: -work_s[number]):
        queued_s[number] = queues_s[grounded[number]]
        queues_s[grounded[number]] += models[number].take_off_headway_s
    at_once, rng = np.zeros_like(work_s), np.random.default_rng(settings.seed)
    yield _DepartureOrder(at_once, -1e-6 * work_s)
    yield _DepartureOrder(queued_s, 1e-6 * work_s - 2 * queued_s)
    while True:
        for release_s in (queued_s, at_once):
            yield _DepartureOrder(release_s, rng.uniform(0, _HEAD_START_S, len(work_s)))


def _spare_s(flight: Occupancy, settings: Settings) -> float:
    """Return how long the sortie may wait in the air."""
    sortie = flight.trajectory.sortie
    if not len(flight.pauses) or (settings.objective == "total" and sortie.charge is None):
        return 0.0
    limit_s = settings.aircraft[sortie.drone - 1].limit_s(sortie.charge) - _BATTERY_INSET_S
    spare_s = (limit_s - sortie.duration_s - flight.overrun_s) / (1 + flight.drift)
    return float(np.clip(spare_s, 0, _LONGEST_WAIT_S if sortie.charge is None else np.inf))


def _build_timetable(
    flights: Sequence[Occupancy], settings: Settings, order: _DepartureOrder
) -> list[Floats] | None:
    """Return the times of each flight's vertices, or None if some flight cannot be kept apart.

    The flights are placed greedily, each as early as those already placed allow.
    """
    drones, ready_s = settings.aircraft, order.release_s.copy()
    waiting: dict[int, list[Occupancy]] = defaultdict(list)
    for flight in flights:
        waiting[flight.trajectory.sortie.drone].append(flight)

    def arrival_s(number: int) -> float:
        return float(ready_s[number] + _drive_s(waiting[number][0]))

    def turn(number: int) -> tuple[bool, float]:
        return waiting[number][0].trajectory.takes_off, arrival_s(number) + order.rank_s[number]

    placed: dict[Occupancy, Floats] = {}
    while numbers := [number for number, left in waiting.items() if left]:
        number = min(numbers, key=turn)
        start_s, flight = arrival_s(number), waiting[number].pop(0)
        others = [pair for pair in placed.items() if pair[0].trajectory.sortie.drone != number]
        times = flight.earliest(
            start_s, _spare_s(flight, settings), others if settings.separation else []
        )
        if times is None:
            return None
        placed[flight] = times
        ready_s[number] = flight.landed_by_s(times) + drones[number - 1].swap_s
    # Where the first to be released had to give way, the whole fleet can leave that much sooner.
    idle_s = min(times[0] - _drive_s(flight) for flight, times in placed.items())
    return [placed[flight] - idle_s for flight in flights]


def _drive_s(flight: Occupancy) -> float:
    drive = flight.trajectory.sortie.drive
    return drive.duration_s if drive else 0.0


def _judge_timetable(
    flights: Sequence[Occupancy],
    timetable: Sequence[Floats],
    settings: Settings,
    priorities: Mapping[str, float],
) -> tuple[float, float]:
    """Return the key by which the best timetable is the least.

    Under the latency objective it is the weighted wait for the photos, then the last landing. Under
    any other it is the last landing, then the total time in the air.
    """
    landed_s = max(float(times_s[-1]) for times_s in timetable)
    if settings.objective == "latency":
        shifted = (f.trajectory.shifted(t) for f, t in zip(flights, timetable, strict=True))
        photos = [photo for trajectory in shifted for photo in trajectory.photos]
        photos.sort(key=lambda photo: -photo.time_s)
        first_s = {name: photo.time_s for photo in photos for name in photo.targets}
        waited_s = sum(priorities.get(name, 1) * time_s for name, time_s in first_s.items())
        return waited_s + sum(photo.time_s for photo in photos if not photo.targets), landed_s
    return landed_s, sum(float(np.ptp(times_s)) for times_s in timetable)


def _add_opening_hover(trajectory: Trajectory) -> Trajectory:
    """Give a drone that starts in the air a hover of no length, in which it can be made to wait."""
    count = len(trajectory.sortie.times_s)
    return trajectory if trajectory.takes_off else _select_vertices(trajectory, np.r_[0, :count])


def _drop_idle_start(trajectory: Trajectory) -> Trajectory:
    """Remove the opening hover again if no time is spent in it."""
    times_s = trajectory.sortie.times_s
    waits = times_s[1] > times_s[0]
    return trajectory if waits else _select_vertices(trajectory, np.r_[1 : len(times_s)])


def _select_vertices(trajectory: Trajectory, rows: Ints) -> Trajectory:
    """Return a trajectory with these `rows` of its vertices, which differ only at the start."""
    sortie = trajectory.sortie
    added = len(rows) - len(sortie.times_s)
    sortie = replace(
        sortie,
        lonlat=sortie.lonlat[rows],
        altitudes_m=sortie.altitudes_m[rows],
        times_s=sortie.times_s[rows],
        speeds=None if sortie.speeds is None else sortie.speeds[rows],
        lanes=tuple(Lane(a + added, b + added, spacing_m) for a, b, spacing_m in sortie.lanes),
    )
    return Trajectory(sortie, trajectory.photos)
