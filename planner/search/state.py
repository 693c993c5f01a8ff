"""Build from a problem all the state that an annealing chain works with."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.kernels.records import NONE, RNG, Record, Records, layout, record
from planner.problem import Problem, Vehicle
from planner.search.coverage import build_cover
from planner.search.evaluation import EVALUATOR, LATENCY, MAKESPAN, TOTAL
from planner.search.insertion import POSITION, TALLY, Positions
from planner.search.legs import build_legs
from planner.search.neighbours import build_cells
from planner.search.parameters import LOCAL_SEARCH, RECREATE, STAGES
from planner.search.plan import COUNTS, METER, NODE, TRIP, VEHICLE, VEHICLE_TOTALS, Plan
from planner.travel import Travel

_OBJECTIVES = {"total": TOTAL, "makespan": MAKESPAN, "latency": LATENCY}
_MOST_NEAR_POSITIONS = 64
"""The lists of positions keep this much room for those beside near visits and on ruined legs."""

_CUT = layout(
    entry=int,  # the end of the cut leg that a new leg arrives at
    exit=int,  # its other end, which the next new leg leaves
    left=int,  # whichever of the two comes first in the trip
    gain=float,  # cut legs less new legs, so far
    options=int,  # how many cuts could follow this one
    tried=int,
    order=int,  # the cut's place along the trip
)
"""A cut is a leg that a Lin-Kernighan move removes."""
_CANDIDATE = layout(stop=int, gain=float)
_CHOICE = layout(stop=int, before=int, vehicle=int, cost_per_gain=float)
_MOVE = layout(
    removed_count=int,
    focus=int,  # the stop around which the move is being made
    tabu=int,  # a removed stop that is not to come straight back
    forced=bool,  # whether stops were inserted without regard to their gain
    overcovered=bool,  # whether that was to exceed the quotas
    noise=float,  # a gain is raised at random by up to this share
    gain_exponent=int,  # candidates are ranked by cost over this power of their gain
    rivals=int,  # how many other targets compete with each one that is to be covered
    patience=int,  # recreating ends after this many failures in a row
)
"""A move holds the random choices and the progress of one iteration."""
_BEST = layout(found=bool, shortfall=float, cost=float, total=float, length=int)
_SCHEDULE = layout(
    restart=bool,  # whether to begin again from `Chain.start_tour`
    start_length=int,
    donors_length=int,
    first_temperature=float,  # this and the next are shares of `visit_cost`
    last_temperature=float,
    total_only=bool,  # whether the makespan is settled, leaving only the total to lower
    temperature=float,
    visit_cost=float,  # what a mean visit adds to the penalised cost
    time_penalty=float,  # this and the next are relative to the plan's own costs
    load_penalty=float,
    mean_demand=float,
    urgency_rate=float,  # the urgency of a unit of weight
    iterations=int,
)
"""A schedule holds the pool's orders for a round, and the state of cooling within it."""


class Chain(NamedTuple):
    """A `Chain` is one run of annealing. It holds all its memory, as a kernel allocates none."""

    plan: Plan
    positions: Positions
    removed: Ints
    """The first `move.removed_count` entries are the stops whose targets are to be covered."""
    keys: Floats
    """`keys` holds the values by which the removed stops are sorted."""
    cuts: Records
    """`cuts`, (depth,), holds the legs that the Lin-Kernighan move in hand cuts."""
    joints: Ints
    """`joints`, (2, 2 x depth), says how the Lin-Kernighan move in hand joins its loose ends."""
    candidates: Records
    """The candidates are a sample of the stops that cover one target."""
    choice: Record
    """`choice` is the best insertion found so far for an uncovered target."""
    move: Record
    """`move` says how the iteration in hand changes the plan. It is drawn afresh for each."""
    schedule: Record
    start_tour: Ints
    """The chain begins from the giant tour in the first `schedule.start_length` entries."""
    donors: Ints
    """The giant tours of other good plans lie end to end, in `schedule.donors_length` entries."""
    best_tour: Ints
    """The first `best.length` entries are the giant tour of the best plan since the start."""
    best: Record


def build_chains(problem: Problem, seed: int, count: int) -> list[Chain]:
    """Return chains with empty plans and generators of their own, which share the large tables."""
    plan = _build_plan(problem)
    stops, trips = problem.stop_count, len(plan.trips)
    positions = np.zeros(_MOST_NEAR_POSITIONS + 2 * trips + len(plan.fleet), POSITION)
    schedule = record(_SCHEDULE)
    schedule["mean_demand"] = problem.demands.sum() / max(np.count_nonzero(problem.demands), 1)
    if problem.objective == "latency" and problem.weights.any():
        schedule["urgency_rate"] = problem.urgency.sum() / problem.weights.sum()
    chain = Chain(
        plan=plan,
        positions=Positions(
            positions, np.zeros(RECREATE.most_ruined_legs, np.int64), record(TALLY)
        ),
        removed=np.zeros(2 * stops, np.int64),
        keys=np.zeros(2 * stops),
        cuts=np.zeros(LOCAL_SEARCH.depth, _CUT),
        joints=np.zeros((2, 2 * LOCAL_SEARCH.depth), np.int64),
        candidates=np.zeros(RECREATE.most_candidates, _CANDIDATE),
        choice=record(_CHOICE),
        move=record(_MOVE),
        schedule=schedule,
        start_tour=np.zeros(stops + trips, np.int64),
        donors=np.zeros(STAGES.elite_size * (stops + trips), np.int64),
        best_tour=np.zeros(stops + trips, np.int64),
        best=record(_BEST),
    )
    cover = plan.cover
    shared = (*plan.legs, plan.allowed, plan.cells.neighbours, cover.blocks, cover.coverers)
    chains = [_clone(chain, {id(table): table for table in shared}) for _ in range(count)]
    states = np.random.SeedSequence(seed % 2**64).generate_state(count, np.uint64)
    for chain, state in zip(chains, states, strict=True):
        chain.plan.rng["state"] = state
    return chains


def _clone(part: Any, copies: dict[int, Any]) -> Any:
    """Return a deep copy of `part`. An array whose id is in `copies` becomes its entry there."""
    if isinstance(part, tuple):
        return type(part)(*(_clone(field, copies) for field in part))
    if id(part) not in copies:
        # The padding keeps two threads' small records off one cache line.
        padded = np.zeros(part.size + 256 // part.itemsize + 1, part.dtype)
        padded[: part.size] = np.ravel(part)
        copies[id(part)] = padded[: part.size].reshape(part.shape) if part.ndim else padded[0]
    return copies[id(part)]


def estimate_visits(problem: Problem) -> float:
    """Estimate how many stops a good plan visits, if each is as useful as those beside it."""
    sizes = np.diff(problem.covers.indptr).astype(float)
    choices, shared = np.stack([np.ones_like(sizes), sizes]) @ problem.covers
    visits = (choices[choices > 0] / shared[choices > 0]).sum()
    return float(visits * problem.quotas.sum() / max(problem.weights.sum(), 1e-300))


def _build_plan(problem: Problem) -> Plan:
    """Return a plan for `problem` that has no trips."""
    vehicles, stops = problem.vehicles, problem.stop_count
    rng, meter = record(RNG), record(METER)
    travels = list(dict.fromkeys(problem.travel_of(vehicle) for vehicle in vehicles))
    legs = build_legs(travels, problem.service.sum() + max(v.trip_cost for v in vehicles))
    allowed = np.array([_find_allowed_stops(problem, vehicle) for vehicle in vehicles])
    fleet = _build_fleet(problem, travels, allowed, legs.forbidden / 2)
    transfers = np.zeros((len(fleet), fleet["earlier"].max() + 1))
    for row, vehicle in zip(transfers, vehicles, strict=True):
        row[: len(vehicle.transfers)] = vehicle.transfers
    trips = np.zeros(min(fleet["trips"].sum(), stops + len(fleet)), TRIP)
    trips["vehicle"] = NONE
    nodes = np.zeros(stops + 2 * len(trips), NODE)
    nodes["trip"], nodes["site"][:stops] = NONE, np.arange(stops)
    nodes["service"][:stops], nodes["demand"][:stops] = problem.service, problem.demands
    totals = np.zeros(len(fleet), VEHICLE_TOTALS)
    counts, evaluator = record(COUNTS), record(EVALUATOR)
    counts["stops"], counts["version"] = stops, 1
    evaluator["objective"] = _OBJECTIVES[problem.objective]
    evaluator["finish_rate"] = problem.return_urgency if problem.objective == "latency" else 0
    return Plan(
        legs=legs,
        cells=build_cells(travels[0], estimate_visits(problem), rng, meter),
        cover=build_cover(problem, np.asarray(allowed.any(axis=0)), rng, meter),
        fleet=fleet,
        allowed=allowed,
        transfers=transfers,
        nodes=nodes,
        journal=np.zeros(len(nodes), NODE),
        trips=trips,
        committed_trips=trips.copy(),
        totals=totals,
        committed_totals=totals.copy(),
        scratch=np.zeros(len(nodes) + _MOST_NEAR_POSITIONS, np.int64),
        counts=counts,
        evaluator=evaluator,
        rng=rng,
        meter=meter,
    )


def _find_allowed_stops(problem: Problem, vehicle: Vehicle) -> Bools:
    allowed = ~problem.terminals
    if vehicle.allowed is not None:
        allowed &= vehicle.allowed
    return allowed


def _build_fleet(
    problem: Problem, travels: Sequence[Travel], allowed: Bools, longest: float
) -> Records:
    """Return the vehicles as records of `VEHICLE`.

    Each limit is capped at `longest`, so that a trip with a forbidden leg counts as overtime.
    """
    fleet = np.zeros(len(problem.vehicles), VEHICLE)
    last_of_kind: dict[bytes, int] = {}
    for number, vehicle in enumerate(problem.vehicles):
        row = fleet[number]
        for name, stop in (
            ("start", vehicle.start),
            ("end", vehicle.last),
            ("origin", vehicle.origin),
        ):
            row[name] = NONE if stop is None else stop
        for name in ("capacity", "trip_cost", "turnaround", "ready", "required"):
            row[name] = getattr(vehicle, name)
        row["limit"] = min(vehicle.limit, longest)
        row["origin_limit"] = min(vehicle.origin_limit, longest)
        row["trips"] = min(vehicle.trips or np.inf, problem.stop_count + 1)
        row["mode"] = travels.index(problem.travel_of(vehicle))
        kind = repr(row.item()).encode() + allowed[number].tobytes()
        row["twin"] = last_of_kind.get(kind, NONE)
        last_of_kind[kind] = number
        row["earlier"] = earlier = len(vehicle.transfers)
        fleet["later"][number - earlier : number] += 1
    moves = fleet["earlier"] + fleet["later"] > 0
    fleet["twin"][moves | moves[fleet["twin"]]] = NONE
    return fleet
