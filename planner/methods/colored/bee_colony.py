"""The artificial bee colony for the colored TSP (Pandiri 2019, section 7.3)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.dense.forbidden import check_avoided, price_forbidden
from planner.methods.colored.tours import (
    Fleet,
    Tours,
    build,
    inter,
    intra,
    pack,
    total_cost,
    unpack,
)
from planner.methods.frames.colony import (
    BUILD,
    DONE,
    SCOUT,
    Colony,
    Hive,
    new_hive,
    next_job,
    rate,
    run_colony,
    settle,
)
from planner.problem import Problem
from planner.rng import Rng, make_rng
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
"""Iterations x stops squared, where there is no time limit."""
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
"""The rate is P_cp, the chance that a stop stays put."""


@dataclass(frozen=True)
class BeeColony:
    """The values of section 7.4.1."""

    colony: Colony = COLONY
    random_start: bool = False
    """True gives RAND-ABC (section 7.4)."""


def bee_colony(problem: Problem, run: Run, parameters: BeeColony = BeeColony()) -> Solution:
    """Algorithms 20 and 21. A stop's colours are the vehicles that are `allowed` there.

    Algorithm 20 omits the test by which INTRA keeps a tour only if it is shorter; we follow the
    text, which has it. The thesis stops on the clock alone. We also stop after `idle_iterations`
    without gain, and with no time limit after a fixed amount of work. A stop that no vehicle may
    visit is left as a shortfall.
    """
    refuse_all_but(problem, "the colored bee colony", *_HONOURED)
    fleet, forbidden = _fleet_of(problem)
    count, width = len(problem.vehicles), len(fleet.visited) + 1
    sizes, stops = np.ones(count, np.int64), np.zeros((count, width), np.int64)
    stops[:, 0] = np.array([vehicle.start for vehicle in problem.vehicles])
    tours = Tours(stops, sizes, np.zeros(width, np.int64), np.zeros(width, np.int64))
    colony = parameters.colony
    if run.time_limit is None:
        colony = replace(colony, iterations=min(colony.iterations, 1 + _MOST_WORK // width**2))
    hive, rng = new_hive(colony, count + len(fleet.visited)), make_rng(run.seed)
    interrupted = run_colony(
        hive, run, lambda jobs: _forage(hive, fleet, tours, parameters.random_start, rng, jobs)
    )
    check_avoided(hive.best_cost - fleet.trip_costs.sum() < forbidden / 2)
    unpack(hive.best, tours)
    trips = (
        Trip(vehicle, tuple(stops[vehicle, 1:size].tolist())) for vehicle, size in enumerate(sizes)
    )
    return Solution(tuple(t for t in trips if t.stops), hive.best_cost, interrupted=interrupted)


def _fleet_of(problem: Problem) -> tuple[Fleet, float]:
    """The fleet, and what a forbidden leg costs in it."""
    vehicles, free = problem.vehicles, ~problem.terminals
    travels = list(dict.fromkeys(map(problem.travel_of, vehicles)))
    costs = np.stack([travel.matrix() for travel in travels])
    costs += problem.service * free
    for table in costs:
        np.fill_diagonal(table, 0)
    allowed = np.column_stack(
        [free if v.allowed is None else free & np.asarray(v.allowed, bool) for v in vehicles]
    )
    fleet = Fleet(
        costs=costs,
        kind=np.array([travels.index(problem.travel_of(vehicle)) for vehicle in vehicles]),
        allowed=allowed,
        trip_costs=np.array([vehicle.trip_cost for vehicle in vehicles], float),
        visited=np.flatnonzero(allowed.any(axis=1)),
    )
    return fleet, price_forbidden(*costs)


@lean_kernel
def _forage(hive: Hive, fleet: Fleet, tours: Tours, at_random: bool, rng: Rng, jobs: int) -> None:
    for _ in range(jobs):
        job = next_job(hive, rng)
        if job == DONE:
            return
        if job == BUILD:
            build(fleet, tours, at_random, rng)
        else:
            unpack(hive.trial, tours)
            for _ in range(2 if job == SCOUT else 1):
                intra(fleet, tours, rate(hive), rng)
                inter(fleet, tours, rate(hive), rng)
        pack(tours, hive.trial)
        settle(hive, total_cost(fleet, tours))
