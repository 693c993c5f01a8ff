"""Solve the colored TSP by an artificial bee colony (Pandiri 2019, section 7.3)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Bools, Floats, Ints
from planner.dense.cycle import cheapest_slot, copy_items, cycle_cost, insert_at
from planner.dense.forbidden import check_avoided, price_forbidden
from planner.kernels.steps import inline_step, step
from planner.methods.bee_colony import (
    BUILD,
    DONE,
    SCOUT,
    Colony,
    Hive,
    new_hive,
    next_job,
    perturbation_rate,
    run_colony,
    submit_trial,
)
from planner.problem import Problem
from planner.rng import Rng, below, make_rng, shuffle, uniform
from planner.run import Run
from planner.scope import Feature, refuse_all_but
from planner.solution import Solution, Trip

_HONOURED: tuple[Feature, ...] = (
    "several vehicles",
    "several starts",
    "stops barred to a vehicle",
    "a vehicle's own travel costs",
)
_MOST_WORK = 4e7
"""Without a time limit, iterations x stops squared may not pass this."""
COLONY = Colony(
    employed=100,
    onlookers=150,
    better_wins=0.7,
    scout_limit=125,
    one_scout=True,
    rate_from=0.1,
    rate_to=0.7,
    rate_iterations=125,
    idle_iterations=250,
)
"""This colony's perturbation rate is P_cp, the chance that a stop stays put."""


@dataclass(frozen=True)
class BeeColony:
    """The colony's parameters default to the values of section 7.4.1."""

    colony: Colony = COLONY
    random_start: bool = False
    """With `random_start`, the first tours are random, which gives RAND-ABC (section 7.4)."""


def bee_colony(problem: Problem, run: Run, parameters: BeeColony = BeeColony()) -> Solution:
    """Run Algorithms 20 and 21. A stop's colours are the vehicles that are `allowed` there.

    Algorithm 20 omits the test by which INTRA keeps a tour only if it is shorter; we follow the
    text, which has it. The thesis stops on the clock alone. We also stop after `idle_iterations`
    without gain, and with no time limit after a fixed amount of work. A stop that no vehicle may
    visit is left as a shortfall.
    """
    refuse_all_but(problem, "the colored bee colony", *_HONOURED)
    fleet, forbidden = _build_fleet(problem)
    count, width = len(problem.vehicles), len(fleet.visited) + 1
    sizes, stops = np.ones(count, np.int64), np.zeros((count, width), np.int64)
    stops[:, 0] = np.array([vehicle.start for vehicle in problem.vehicles])
    tours = _Tours(stops, sizes, np.zeros(width, np.int64), np.zeros(width, np.int64))
    colony = parameters.colony
    if run.time_limit is None:
        colony = replace(colony, iterations=min(colony.iterations, 1 + _MOST_WORK // width**2))
    hive, rng = new_hive(colony, count + len(fleet.visited)), make_rng(run.seed)
    interrupted = run_colony(
        hive, run, lambda jobs: _forage(hive, fleet, tours, parameters.random_start, rng, jobs)
    )
    _unpack(hive.best, tours)
    check_avoided(hive.best_cost - fleet.trip_costs[sizes > 1].sum() < forbidden / 2)
    trips = (
        Trip(vehicle, tuple(stops[vehicle, 1:size].tolist())) for vehicle, size in enumerate(sizes)
    )
    return Solution(tuple(t for t in trips if t.stops), hive.best_cost, interrupted=interrupted)


def _build_fleet(problem: Problem) -> tuple[_Fleet, float]:
    """Return the fleet, and what a forbidden leg costs in it."""
    vehicles, free = problem.vehicles, ~problem.terminals
    travels = list(dict.fromkeys(map(problem.travel_of, vehicles)))
    costs = np.stack([travel.matrix() for travel in travels])
    costs += problem.service * free
    for table in costs:
        np.fill_diagonal(table, 0)
    allowed = np.column_stack([free if v.allowed is None else free & v.allowed for v in vehicles])
    fleet = _Fleet(
        costs=costs,
        kind=np.array([travels.index(problem.travel_of(vehicle)) for vehicle in vehicles]),
        allowed=allowed,
        trip_costs=np.array([vehicle.trip_cost for vehicle in vehicles], float),
        visited=np.flatnonzero(allowed.any(axis=1)),
    )
    return fleet, price_forbidden(*costs)


@lean_kernel
def _forage(hive: Hive, fleet: _Fleet, tours: _Tours, at_random: bool, rng: Rng, jobs: int) -> None:
    """Do up to `jobs` of the colony's jobs. A neighbour is INTRA then INTER, twice for a scout."""
    for _ in range(jobs):
        job = next_job(hive, rng)
        if job == DONE:
            return
        if job == BUILD:
            _build_tours(fleet, tours, at_random, rng)
        else:
            _unpack(hive.trial, tours)
            for _ in range(2 if job == SCOUT else 1):
                _intra(fleet, tours, perturbation_rate(hive), rng)
                _inter(fleet, tours, perturbation_rate(hive), rng)
        _pack(tours, hive.trial)
        submit_trial(hive, _total_cost(fleet, tours))


class _Fleet(NamedTuple):
    """A `_Fleet` says which stops each vehicle may visit, and at what cost."""

    costs: Floats
    """`costs` has the shape (kinds, stops, stops), since like vehicles share a table."""
    kind: Ints
    allowed: Bools
    """`allowed`, of shape (stops, vehicles), says whether a vehicle may visit a stop."""
    trip_costs: Floats
    visited: Ints
    """`visited` lists the stops that some vehicle may visit."""


class _Tours(NamedTuple):
    """`_Tours` holds the solution being worked on, and scratch for changing it."""

    stops: Ints
    """`stops` has a row for each vehicle, which begins with its start."""
    sizes: Ints
    removed: Ints
    backup: Ints


@inline_step
def _pack(tours: _Tours, row: Ints) -> None:
    """Write the tours as the colony keeps them: their sizes, then their stops but the starts."""
    index = len(tours.sizes)
    copy_items(tours.sizes, row, index)
    for vehicle in range(len(tours.sizes)):
        for slot in range(1, tours.sizes[vehicle]):
            row[index] = tours.stops[vehicle, slot]
            index += 1


@lean_kernel
def _unpack(row: Ints, tours: _Tours) -> None:
    index = len(tours.sizes)
    copy_items(row, tours.sizes, index)
    for vehicle in range(len(tours.sizes)):
        for slot in range(1, tours.sizes[vehicle]):
            tours.stops[vehicle, slot] = row[index]
            index += 1


@inline_step
def _total_cost(fleet: _Fleet, tours: _Tours) -> float:
    total = 0.0
    for vehicle, size in enumerate(tours.sizes):
        if size > 1:
            total += fleet.trip_costs[vehicle]
            total += cycle_cost(fleet.costs[fleet.kind[vehicle]], tours.stops[vehicle], size)
    return total


@step
def _build_tours(fleet: _Fleet, tours: _Tours, at_random: bool, rng: Rng) -> None:
    """Take the stops in a random order, each to its cheapest legal place or to a random one."""
    for vehicle in range(len(tours.sizes)):
        tours.sizes[vehicle] = 1
    copy_items(fleet.visited, tours.removed, len(fleet.visited))
    if not at_random:
        _insert_anywhere(fleet, tours, len(fleet.visited), rng)
        return
    for stop in fleet.visited:
        vehicle = below(rng, len(tours.sizes))
        while not fleet.allowed[stop, vehicle]:
            vehicle = below(rng, len(tours.sizes))
        size = tours.sizes[vehicle]
        tours.sizes[vehicle] = insert_at(tours.stops[vehicle], size, 1 + below(rng, size), stop)


@inline_step
def _intra(fleet: _Fleet, tours: _Tours, copying: float, rng: Rng) -> None:
    """Take stops out of each tour and reinsert them in it. Keep only shorter tours (INTRA)."""
    for vehicle in range(len(tours.sizes)):
        costs, tour = fleet.costs[fleet.kind[vehicle]], tours.stops[vehicle]
        whole = tours.sizes[vehicle]
        copy_items(tour, tours.backup, whole)
        count = _remove_at_random(tours, vehicle, 0, copying, rng)
        shuffle(rng, tours.removed, count)
        for index in range(count):
            size, stop = tours.sizes[vehicle], tours.removed[index]
            slot, _added = cheapest_slot(costs, tour, size, stop)
            tours.sizes[vehicle] = insert_at(tour, size, slot, stop)
        if cycle_cost(costs, tour, whole) >= cycle_cost(costs, tours.backup, whole):
            copy_items(tours.backup, tour, whole)


@inline_step
def _inter(fleet: _Fleet, tours: _Tours, copying: float, rng: Rng) -> None:
    """Take stops out of all tours and put each at its cheapest legal place (INTER)."""
    count = 0
    for vehicle in range(len(tours.sizes)):
        count = _remove_at_random(tours, vehicle, count, copying, rng)
    _insert_anywhere(fleet, tours, count, rng)


@inline_step
def _remove_at_random(tours: _Tours, vehicle: int, count: int, copying: float, rng: Rng) -> int:
    """Keep each stop with probability `copying`, and return the new `count` of removed stops."""
    tour, kept = tours.stops[vehicle], 1
    for slot in range(1, tours.sizes[vehicle]):
        if uniform(rng) < copying:
            tour[kept] = tour[slot]
            kept += 1
        else:
            tours.removed[count] = tour[slot]
            count += 1
    tours.sizes[vehicle] = kept
    return count


@step
def _insert_anywhere(fleet: _Fleet, tours: _Tours, count: int, rng: Rng) -> None:
    """Put the first `count` removed stops, in a random order, at their cheapest legal places."""
    shuffle(rng, tours.removed, count)
    for index in range(count):
        stop = tours.removed[index]
        taker, place, least = 0, 0, np.inf
        for vehicle, size in enumerate(tours.sizes):
            if fleet.allowed[stop, vehicle]:
                costs = fleet.costs[fleet.kind[vehicle]]
                slot, added = cheapest_slot(costs, tours.stops[vehicle], size, stop)
                added += fleet.trip_costs[vehicle] if size == 1 else 0.0
                if added < least:
                    taker, place, least = vehicle, slot, added
        tours.sizes[taker] = insert_at(tours.stops[taker], tours.sizes[taker], place, stop)
