"""Share a routing out among runs of the annealing, which go in parallel on threads."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np

from missions.fleet.bases import group_by_airspace
from missions.route.refine.cooling import HOT, WARM, Run
from missions.route.refine.readback import read_routing
from missions.route.refine.setup import Freedom, Part, assign_duties, shots_of
from missions.route.routing import NO_WAY_S, Routing, best_of
from planner.arrays import Ints
from planner.cores import usable_cores
from planner.kernels.records import NONE

FREE = Freedom()

_STEPS_PER_NODE, _USUAL_NODES = 1200, 150
"""A routing of more nodes than usual gets fewer steps for each."""
_USUAL_DUTIES = 25
"""A step takes twice as long when a photo has this many duties."""
_PART_NODES = 400


def refine(
    routing: Routing,
    effort: float,
    rng: np.random.Generator,
    freedom: Freedom = FREE,
    cool: bool = False,
) -> Routing:
    """Move waypoints and photos so as to shorten a routing, which goes on showing all that it must.

    A `cool` run starts at a low temperature, which keeps the routing's shape.
    """
    if not len(routing.stops) or routing.total_s >= NO_WAY_S:
        return routing
    sizes = np.array([len(trip.timing.course) for trip in routing.timed])
    owners = assign_duties(routing)
    parts = _share_out(routing, sizes, owners, rng)
    # A routing that is not shared out is annealed twice, and the better result is kept.
    runs = [
        Run(routing, part, freedom, int(rng.integers(2**63)))
        for part in (parts if len(parts) > 1 else parts * 2)
    ]
    duties = (owners != NONE).sum() / max(len(routing.shots or ()), 1)
    thrift = min(1, (_USUAL_NODES / sizes.sum()) ** 0.5) / (1 + duties / _USUAL_DUTIES)
    steps, hottest, stop = effort * _STEPS_PER_NODE * thrift, WARM if cool else HOT, Event()
    with ThreadPoolExecutor(usable_cores()) as threads:
        try:
            results = list(threads.map(lambda run: run.cool(steps, hottest, stop), runs))
        finally:
            stop.set()
    if len(parts) > 1:
        return read_routing(routing, {k: v for result in results for k, v in result.items()})
    return best_of(*(read_routing(routing, result) for result in results))


def _share_out(routing: Routing, sizes: Ints, owners: Ints, rng: np.random.Generator) -> list[Part]:
    """Divide the trips into parts that can be annealed apart: by airspace, and then by bearing."""
    vehicles = [trip.vehicle for trip in routing.trips]
    groups = [
        group
        for own in group_by_airspace(routing.scenario.bases).values()
        if len(trips := np.flatnonzero(np.isin(vehicles, own)))
        for group in _group_by_bearing(routing, trips, sizes[trips], rng)
    ]
    if len(groups) == 1:
        return [Part(np.arange(len(sizes)), np.arange(len(owners)), owners, 1.0)]
    goals = [np.flatnonzero(np.isin(owners, shots_of(routing, trips))) for trips in groups]
    return [
        Part(trips, own, owners[own], 1 / len(groups))
        for trips, own in zip(groups, goals, strict=True)
    ]


def _group_by_bearing(
    routing: Routing, trips: Ints, sizes: Ints, rng: np.random.Generator
) -> list[Ints]:
    """Group `trips`, by their bearing from the middle, into an even number of parts; or one."""
    count = min(2 * round(sizes.sum() / _PART_NODES / 2), len(sizes))
    if count < 2:
        return [trips]
    courses = [routing.timed[trip].timing.course for trip in trips]
    middles = np.array([course["x"].mean() + 1j * course["y"].mean() for course in courses])
    order = np.argsort(np.angle((middles - middles.mean()) * np.exp(2j * np.pi * rng.random())))
    labels = (sizes[order].cumsum() - sizes[order] / 2) * count // sizes.sum()
    return [trips[np.sort(order[labels == label])] for label in np.unique(labels)]
