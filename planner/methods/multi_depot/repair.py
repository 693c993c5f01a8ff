"""Routes that end at the wrong depot, brought home.

Section 4.4.2.5 of Tovya (1983) claims that every tour of the transformed matrix is a set of routes.
From three vehicles up that is false: a route may end at another vehicle's arrival.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from planner.arrays import Ints
from planner.methods.frames.circuit import trip_duration
from planner.problem import Problem

Sharing = dict[int, Ints]
"""The routes of some vehicles."""


def routes_home(problem: Problem, routes: list[Ints], arrivals: list[int]) -> list[Ints]:
    """A route for each vehicle, where `routes[k]` ended at the depot of vehicle `arrivals[k]`.

    Stray routes form closed chains, each ending where the next begins. One vehicle can fly a whole
    chain and skip the depots between, which under the triangle inequality costs no more than the
    tour did. Costs need not be metric, so each vehicle may also turn home from its own last stop.
    The cheapest of these is taken.
    """
    repaired: Sharing = {}
    for chain in _chains(arrivals):
        repaired |= min(_repairs(routes, chain), key=lambda sharing: _total(problem, sharing))
    return [repaired.get(vehicle, routes[vehicle][:0]) for vehicle in range(len(routes))]


def _chains(arrivals: list[int]) -> Iterator[list[int]]:
    waiting = set(range(len(arrivals)))
    while waiting:
        chain = [min(waiting)]
        while arrivals[chain[-1]] != chain[0]:
            chain.append(arrivals[chain[-1]])
        waiting -= set(chain)
        yield chain


def _repairs(routes: list[Ints], chain: list[int]) -> Iterator[Sharing]:
    yield {vehicle: routes[vehicle] for vehicle in chain}
    for turn, vehicle in enumerate(chain):
        yield {vehicle: np.concatenate([routes[other] for other in chain[turn:] + chain[:turn]])}


def _total(problem: Problem, sharing: Sharing) -> float:
    return sum(
        trip_duration(problem, problem.vehicles[vehicle], stops)
        for vehicle, stops in sharing.items()
        if len(stops)
    )
