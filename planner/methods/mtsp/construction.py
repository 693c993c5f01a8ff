"""Algorithm 1 of Ergüven (2024): give out the cities by their relative distances.

City i scores M / sqrt(m x (d + p)) for a salesman: M is its remoteness, m its cheapest insertion
into his path, p that path's length, and d the shortest distance between two cities.
"""

from __future__ import annotations

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Bools, Floats, Ints
from planner.methods.mtsp.network import Network, leg_cost
from planner.problem import Problem
from planner.slices import Steps
from planner.steps import inline_step, step

_FREE = -1
_TIE = 1 + 1e-12
"""Scores within this ratio are equal, and go to the lower salesman and then the lower city."""
_LEAST_INSERTION = 1e-12
"""Cities in a line, and costs that are not metric, give insertions of 0 or less."""


class Draft(NamedTuple):
    """Paths as linked lists, and each salesman's offer for each city that is still free."""

    following: Ints
    """By node."""
    lengths: Floats
    owes_a_visit: Bools
    remoteness: Floats
    """M: the sum of the distances from all starts."""
    insertion: Floats
    """m, by salesman and city."""
    after: Ints
    """The node that the city would follow."""
    stale: Bools
    """Where that place has since been taken. `insertion` is then a lower bound."""
    favourite: Ints
    """Each salesman's best city, which does not depend on the length of his path."""


def new_draft(problem: Problem, network: Network) -> Draft:
    cities, salesmen, nodes = network.cities, network.salesmen, network.nodes
    heads = cities + np.arange(salesmen)
    following = np.full(len(nodes), _FREE)
    following[heads] = heads + salesmen
    from_starts = problem.travel.between(nodes["stop"][heads, None], nodes["stop"][:cities])
    draft = Draft(
        following=following,
        lengths=nodes["idle"][heads],
        owes_a_visit=np.array([vehicle.required for vehicle in problem.vehicles], bool),
        remoteness=from_starts.sum(axis=0, where=np.isfinite(from_starts)),
        insertion=np.zeros((salesmen, cities)),
        after=np.repeat(heads[:, None], cities, axis=1),
        stale=np.ones((salesmen, cities), bool),
        favourite=np.full(salesmen, _FREE),
    )
    _first_offers(network, draft)
    return draft


def give_out_cities(network: Network, draft: Draft, shortest: float) -> Steps:
    for given in range(network.cities):
        only_owing = network.cities - given == draft.owes_a_visit.sum()
        salesman = _highest_bidder(network, draft, shortest, only_owing)
        _insert_favourite(network, draft, salesman)
        yield given / network.cities


def drafted_routes(network: Network, draft: Draft) -> list[list[int]]:
    """Each salesman's cities. Any that are still free are given out in haste first."""
    following = draft.following
    if len(free := np.flatnonzero(following[: network.cities] == _FREE)):
        _append_nearest(network, draft, free)
    routes: list[list[int]] = [[] for _ in range(network.salesmen)]
    for node, route in enumerate(routes, network.cities):
        while (node := int(following[node])) < network.cities:
            route.append(node)
    return routes


@lean_kernel
def _append_nearest(network: Network, draft: Draft, free: Ints) -> None:
    """Until no city is free, the shortest path goes on to the nearest. This spoils the offers."""
    ends = draft.favourite
    for salesman in range(network.salesmen):
        ends[salesman] = network.cities + salesman
        while draft.following[ends[salesman]] < network.cities:
            ends[salesman] = draft.following[ends[salesman]]
    for count in range(len(free), 0, -1):
        salesman = _least_busy(draft)
        end, nearest, least = ends[salesman], 0, inf
        for index in range(count):
            cost = leg_cost(network, end, free[index])
            if cost < least:
                nearest, least = index, cost
        city, free[nearest] = free[nearest], free[count - 1]
        draft.following[city], draft.following[end] = draft.following[end], city
        ends[salesman], draft.owes_a_visit[salesman] = city, False
        draft.lengths[salesman] += least


@inline_step
def _least_busy(draft: Draft) -> int:
    best = 0
    for salesman in range(len(draft.lengths)):
        if draft.owes_a_visit[salesman]:
            return salesman
        if draft.lengths[salesman] < draft.lengths[best]:
            best = salesman
    return best


@lean_kernel
def _first_offers(network: Network, draft: Draft) -> None:
    for salesman in range(network.salesmen):
        for city in range(network.cities):
            _price_again(network, draft, salesman, city)


@lean_kernel
def _highest_bidder(network: Network, draft: Draft, shortest: float, only_owing: bool) -> int:
    winner, highest = -1, -1.0
    for salesman in range(network.salesmen):
        city = draft.favourite[salesman]
        if city == _FREE or draft.following[city] != _FREE:
            _choose_favourite(network, draft, salesman)
        score = sqrt(
            _appeal(draft, salesman, draft.favourite[salesman])
            / (shortest + draft.lengths[salesman])
        )
        if score > highest * _TIE and (draft.owes_a_visit[salesman] or not only_owing):
            winner, highest = salesman, score
    return winner


@inline_step
def _appeal(draft: Draft, salesman: int, city: int) -> float:
    """M^2 / m."""
    insertion = max(draft.insertion[salesman, city], _LEAST_INSERTION)
    return float(draft.remoteness[city] ** 2 / insertion)


@step
def _choose_favourite(network: Network, draft: Draft, salesman: int) -> None:
    """A stale offer is priced again only if its bound could win."""
    highest = -1.0
    for city in range(network.cities):
        if draft.following[city] == _FREE and _appeal(draft, salesman, city) > highest:
            if draft.stale[salesman, city]:
                _price_again(network, draft, salesman, city)
            if _appeal(draft, salesman, city) > highest:
                draft.favourite[salesman] = city
                highest = _appeal(draft, salesman, city) * _TIE


@lean_kernel
def _price_again(network: Network, draft: Draft, salesman: int, city: int) -> None:
    before, least, best = network.cities + salesman, inf, -1
    while draft.following[before] != _FREE:
        after = draft.following[before]
        added = leg_cost(network, before, city) + leg_cost(network, city, after)
        added -= leg_cost(network, before, after)
        if added < least:
            least, best = added, before
        before = after
    draft.insertion[salesman, city], draft.after[salesman, city] = least, best
    draft.stale[salesman, city] = False


@lean_kernel
def _insert_favourite(network: Network, draft: Draft, salesman: int) -> None:
    """Lines 17 to 20: only the two new legs can better this salesman's other offers."""
    new = draft.favourite[salesman]
    before = draft.after[salesman, new]
    after = draft.following[before]
    draft.following[before], draft.following[new] = new, after
    draft.lengths[salesman] += draft.insertion[salesman, new]
    draft.owes_a_visit[salesman] = False
    entering, leaving = leg_cost(network, before, new), leg_cost(network, new, after)
    for city in range(network.cities):
        if draft.following[city] == _FREE:
            if draft.after[salesman, city] == before:
                draft.stale[salesman, city] = True
            early = leg_cost(network, before, city) + leg_cost(network, city, new) - entering
            late = leg_cost(network, new, city) + leg_cost(network, city, after) - leaving
            if min(early, late) < draft.insertion[salesman, city]:
                draft.insertion[salesman, city] = min(early, late)
                draft.after[salesman, city] = before if early <= late else new
                draft.stale[salesman, city] = False
