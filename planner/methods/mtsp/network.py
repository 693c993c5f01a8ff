"""Work out the costs between the nodes of the salesmen's paths, with no table of all pairs."""

from __future__ import annotations

from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from _sightroute_kernel import lean_inline_kernel, lean_kernel
from planner.arrays import Floats, Ints
from planner.methods.circuit import departure, free_stops, trip_duration
from planner.motion_cost import MOTION_FIELDS, describe_motion, motion_cost
from planner.problem import Problem
from planner.travel import Motion, Travel

OPEN_END = -1
_MOTION = np.dtype(list(MOTION_FIELDS.items()), align=True)
_NODE = np.dtype(
    [("stop", np.int64), ("place", np.int64)]
    + [(name, np.float64) for name in ("x", "y", "z", "service", "setup", "idle")]
)
"""For a head node, `setup` is the cost of setting out, and `idle` the length of an empty path."""


class Network(NamedTuple):
    """A `Network` numbers the cities, then a head for each salesman's path, then their tails."""

    nodes: NDArray[Any]
    table: Floats
    cities: int
    salesmen: int
    motion: Any
    """`motion` is one record with the `MOTION_FIELDS`."""


def build_network(problem: Problem) -> Network:
    """Restate `problem`. A forbidden leg gets a finite cost, far above any path without one."""
    travel, fleet, cities = problem.travel, problem.vehicles, free_stops(problem)
    motion = travel.motion or Motion(np.zeros((len(travel), 3)))
    ends = [OPEN_END if vehicle.last is None else vehicle.last for vehicle in fleet]
    nodes = np.zeros(len(cities) + 2 * len(fleet), _NODE)
    nodes["stop"] = stops = np.array([*cities, *map(departure, fleet), *ends])
    nodes["x"], nodes["y"], nodes["z"] = motion.points[stops].T
    nodes["place"] = 0 if travel.places is None else travel.places[stops]
    nodes["service"][: len(cities)] = problem.service[cities]
    forbidden = _forbidden_cost(travel, motion)
    for head, vehicle in zip(nodes[len(cities) :], fleet, strict=False):
        ready = vehicle.ready if problem.objective == "makespan" else 0
        head["setup"] = ready + vehicle.trip_cost
        if vehicle.origin is not None:
            head["idle"] = ready + min(trip_duration(problem, vehicle, cities[:0]), forbidden)
    described = np.zeros(1, _MOTION)[0]
    describe_motion(described, motion)
    return Network(
        nodes=nodes,
        table=np.zeros((1, 1)) if travel.table is None else np.minimum(travel.table, forbidden),
        cities=len(cities),
        salesmen=len(fleet),
        motion=described,
    )


def _forbidden_cost(travel: Travel, motion: Motion) -> float:
    everywhere = np.arange(len(travel))
    span = motion.between(np.zeros_like(everywhere), everywhere).max()
    if travel.table is not None:
        span += travel.table.max(where=np.isfinite(travel.table), initial=0)
    return float(100 * len(travel) * (span + 1))


@lean_inline_kernel
def leg_cost(network: Network, tail: int, head: int) -> float:
    """Return what a path grows by when node `head` follows node `tail`."""
    origin, destination = network.nodes[tail], network.nodes[head]
    cost = origin.setup + destination.service
    if destination.stop != OPEN_END:
        cost += network.table[origin.place, destination.place]
        cost += motion_cost(network.motion, origin, destination)
    return float(origin.idle if min(tail, head) >= network.cities else cost)


@lean_kernel
def find_neighbours(network: Network, near: Ints, costs: Floats, first: int, last: int) -> None:
    """Fill the rows `first:last` of `near` with the cities nearest to those nodes, in order.

    `costs` is scratch, as long as a row.
    """
    width = near.shape[1]
    for node in range(first, last):
        is_tail = node >= network.cities + network.salesmen
        for rank in range(width):
            costs[rank] = inf
        for city in range(network.cities):
            cost = leg_cost(network, city if is_tail else node, node if is_tail else city)
            if cost < costs[width - 1] and city != node:
                rank = width - 1
                while rank > 0 and costs[rank - 1] > cost:
                    costs[rank], near[node, rank] = costs[rank - 1], near[node, rank - 1]
                    rank -= 1
                costs[rank], near[node, rank] = cost, city
