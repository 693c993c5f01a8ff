"""Give out the cities by their relative distances (Ergüven 2024, Algorithm 1).

City i scores M / sqrt(m x (d + p)) for a salesman: M is its remoteness, m its cheapest insertion
into his path, p that path's length, and d the shortest distance between two cities.
"""

from __future__ import annotations

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Bools, Floats, Ints
from planner.kernels.steps import inline_step, step
from planner.methods.mtsp.network import Network, leg_cost
from planner.problem import Problem
from planner.slices import Steps

_FREE = -1
_TIE = 1 + 1e-12
"""Scores within this ratio are equal, and go to the lower salesman and then the lower city."""
_LEAST_INSERTION = 1e-12
"""An insertion counts as at least this. Cities in a line, or non-metric costs, give 0 or less."""


class PartialPaths(NamedTuple):
    """`PartialPaths` holds the paths as linked lists, with each free city's cheapest insertions."""

    following: Ints
    """`following`, of shape (nodes,), gives the node that comes after each."""
    lengths: Floats
    owes_a_visit: Bools
    remoteness: Floats
    """`remoteness`, of shape (cities,), is the sum of the distances from all starts (M)."""
    insertion: Floats
    """`insertion`, of shape (salesmen, cities), is the cost of the cheapest insertion (m)."""
    after: Ints
    """`after`, of shape (salesmen, cities), is the node that the city would follow there."""
    stale: Bools
    """`stale` marks each `insertion` whose leg has gone, so that it is only a lower bound."""
    best_city: Ints
    """`best_city` holds each salesman's best city, which does not depend on his path's length."""


def new_partial_paths(problem: Problem, network: Network) -> PartialPaths:
    cities, salesmen, nodes = network.cities, network.salesmen, network.nodes
    heads = cities + np.arange(salesmen)
    following = np.full(len(nodes), _FREE)
    following[heads] = heads + salesmen
    from_starts = problem.travel.between(nodes["stop"][heads, None], nodes["stop"][:cities])
    partial = PartialPaths(
        following=following,
        lengths=nodes["idle"][heads],
        owes_a_visit=np.array([vehicle.required for vehicle in problem.vehicles], bool),
        remoteness=from_starts.sum(axis=0, where=np.isfinite(from_starts)),
        insertion=np.zeros((salesmen, cities)),
        after=np.repeat(heads[:, None], cities, axis=1),
        stale=np.ones((salesmen, cities), bool),
        best_city=np.full(salesmen, _FREE),
    )
    _price_all_insertions(network, partial)
    return partial


def assign_cities(network: Network, partial: PartialPaths, shortest: float) -> Steps:
    """Insert the best-scoring city into its salesman's path until none is free. `shortest` is d."""
    for given in range(network.cities):
        only_owing = network.cities - given == partial.owes_a_visit.sum()
        salesman = _choose_salesman(network, partial, shortest, only_owing)
        _insert_best_city(network, partial, salesman)
        yield given / network.cities


def complete_routes(network: Network, partial: PartialPaths) -> list[list[int]]:
    """Return each salesman's cities, after giving out any free ones by nearest neighbour."""
    following = partial.following
    if len(free := np.flatnonzero(following[: network.cities] == _FREE)):
        _append_nearest(network, partial, free)
    routes: list[list[int]] = [[] for _ in range(network.salesmen)]
    for node, route in enumerate(routes, network.cities):
        while (node := int(following[node])) < network.cities:
            route.append(node)
    return routes


@lean_kernel
def _append_nearest(network: Network, partial: PartialPaths, free: Ints) -> None:
    """Extend the shortest path to its nearest city until none is free. This spoils `best_city`."""
    ends = partial.best_city
    for salesman in range(network.salesmen):
        ends[salesman] = network.cities + salesman
        while partial.following[ends[salesman]] < network.cities:
            ends[salesman] = partial.following[ends[salesman]]
    for count in range(len(free), 0, -1):
        salesman = _least_busy(partial)
        end, nearest, least = ends[salesman], 0, inf
        for index in range(count):
            cost = leg_cost(network, end, free[index])
            if cost < least:
                nearest, least = index, cost
        city, free[nearest] = free[nearest], free[count - 1]
        partial.following[city], partial.following[end] = partial.following[end], city
        ends[salesman], partial.owes_a_visit[salesman] = city, False
        partial.lengths[salesman] += least


@inline_step
def _least_busy(partial: PartialPaths) -> int:
    """Return the first salesman who owes a visit, or else the one with the shortest path."""
    best = 0
    for salesman in range(len(partial.lengths)):
        if partial.owes_a_visit[salesman]:
            return salesman
        if partial.lengths[salesman] < partial.lengths[best]:
            best = salesman
    return best


@lean_kernel
def _price_all_insertions(network: Network, partial: PartialPaths) -> None:
    for salesman in range(network.salesmen):
        for city in range(network.cities):
            _price_insertion(network, partial, salesman, city)


@lean_kernel
def _choose_salesman(
    network: Network, partial: PartialPaths, shortest: float, only_owing: bool
) -> int:
    """Return the salesman whose best city scores highest; if `only_owing`, one who owes a visit."""
    winner, highest = -1, -1.0
    for salesman in range(network.salesmen):
        city = partial.best_city[salesman]
        if city == _FREE or partial.following[city] != _FREE:
            _choose_best_city(network, partial, salesman)
        score = sqrt(
            _squared_score(partial, salesman, partial.best_city[salesman])
            / (shortest + partial.lengths[salesman])
        )
        if score > highest * _TIE and (partial.owes_a_visit[salesman] or not only_owing):
            winner, highest = salesman, score
    return winner


@inline_step
def _squared_score(partial: PartialPaths, salesman: int, city: int) -> float:
    """Return M^2 / m, the part of the squared score that depends on the city."""
    insertion = max(partial.insertion[salesman, city], _LEAST_INSERTION)
    return float(partial.remoteness[city] ** 2 / insertion)


@step
def _choose_best_city(network: Network, partial: PartialPaths, salesman: int) -> None:
    """Choose a salesman's best city. A stale insertion is priced again only if it could win."""
    highest = -1.0
    for city in range(network.cities):
        if partial.following[city] == _FREE and _squared_score(partial, salesman, city) > highest:
            if partial.stale[salesman, city]:
                _price_insertion(network, partial, salesman, city)
            if _squared_score(partial, salesman, city) > highest:
                partial.best_city[salesman] = city
                highest = _squared_score(partial, salesman, city) * _TIE


@lean_kernel
def _price_insertion(network: Network, partial: PartialPaths, salesman: int, city: int) -> None:
    before, least, best = network.cities + salesman, inf, -1
    while partial.following[before] != _FREE:
        after = partial.following[before]
        added = leg_cost(network, before, city) + leg_cost(network, city, after)
        added -= leg_cost(network, before, after)
        if added < least:
            least, best = added, before
        before = after
    partial.insertion[salesman, city], partial.after[salesman, city] = least, best
    partial.stale[salesman, city] = False


@lean_kernel
def _insert_best_city(network: Network, partial: PartialPaths, salesman: int) -> None:
    """Insert the best city (lines 17 to 20). Only its two legs can better other insertions."""
    new = partial.best_city[salesman]
    before = partial.after[salesman, new]
    after = partial.following[before]
    partial.following[before], partial.following[new] = new, after
    partial.lengths[salesman] += partial.insertion[salesman, new]
    partial.owes_a_visit[salesman] = False
    entering, leaving = leg_cost(network, before, new), leg_cost(network, new, after)
    for city in range(network.cities):
        if partial.following[city] == _FREE:
            if partial.after[salesman, city] == before:
                partial.stale[salesman, city] = True
            early = leg_cost(network, before, city) + leg_cost(network, city, new) - entering
            late = leg_cost(network, new, city) + leg_cost(network, city, after) - leaving
            if min(early, late) < partial.insertion[salesman, city]:
                partial.insertion[salesman, city] = min(early, late)
                partial.after[salesman, city] = before if early <= late else new
                partial.stale[salesman, city] = False
