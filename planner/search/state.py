"""Everything that one annealing chain works with, built from a problem."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.problem import Problem, Vehicle
from planner.search.cells import build_cells
from planner.search.compiled import METER, NONE, Record, Records, layout, record
from planner.search.cover import build_cover
from planner.search.gaps import GAP, MOST_SCARS, TALLY, Gaps
from planner.search.legs import build_legs
from planner.search.plan import DUTY, LEDGER, NODE, TRIP, VEHICLE, Plan
from planner.search.pricing import LATENCY, MAKESPAN, PRICES, TOTAL
from planner.travel import Travel

DEPTH = 4
"""The most legs that one exchange replaces."""
DONORS = 16
"""How many good plans are kept to graft from."""
_MOST_BIDS = 24
_OBJECTIVES = {"total": TOTAL, "makespan": MAKESPAN, "latency": LATENCY}
_MOST_NEAR_GAPS = 64

_CUT = layout(
    entry=int,  # the end of the cut leg that a new leg arrives at
    exit=int,  # its other end, which the next new leg leaves
    left=int,  # whichever of the two comes first in the trip
    gain=float,  # cut legs less new legs, so far
    options=int,
    tried=int,
    order=int,  # the cut's place along the trip
)
_BID = layout(stop=int, worth=float)
_OFFER = layout(stop=int, before=int, vehicle=int, rate=float)
_STYLE = layout(
    removed=int,  # how many stops
    focus=int,  # the stop around which the change is being made
    tabu=int,  # a removed stop that is not to come straight back
    forced=bool,  # whether stops were put in without regard to their gain
    overfull=bool,  # whether that was to exceed the quotas
    noise=float,
    appetite=int,  # the power to which a gain is raised
    scouts=int,
    patience=int,
)
_RECORD = layout(found=bool, shortfall=float, cost=float, total=float, length=int)
_CLIMATE = layout(
    restart=bool,  # whether to begin again from `Chain.start`
    start_length=int,
    donors_length=int,
    hottest=float,  # temperatures, in units of `scale`
    coldest=float,
    tidying=bool,  # whether the makespan is settled, leaving only the total to lower
    temperature=float,
    scale=float,  # the energy of a typical visit
    time_strictness=float,  # the prices of overtime and overload, relative to `scale`
    load_strictness=float,
    mean_demand=float,
    urgency_rate=float,  # urgency for each unit of weight
    steps=int,
)


class Chain(NamedTuple):
    plan: Plan
    gaps: Gaps
    removed: Ints
    """The stops whose targets are to be covered again."""
    keys: Floats
    """What they are sorted by."""
    cuts: Records
    joints: Ints
    """Both describe the exchange being tried."""
    bids: Records
    """A sample of the stops that cover one target."""
    offer: Record
    """The best way found so far to cover a bare target."""
    style: Record
    """How the change in hand is made. It is drawn afresh for each."""
    climate: Record
    start: Ints
    """A listing of the plan to begin from."""
    donors: Ints
    """Listings of other good plans, end to end."""
    best: Ints
    """A listing of the best plan since then."""
    record: Record
    """Its worth."""


def build_chains(problem: Problem, seed: int, count: int) -> list[Chain]:
    """Chains with empty plans and dice of their own, which share the large tables."""
    plan = _build_plan(problem)
    stops, trips = problem.stop_count, len(plan.trips)
    gaps = np.zeros(_MOST_NEAR_GAPS + 2 * trips + len(plan.fleet), GAP)
    climate = record(_CLIMATE)
    climate["mean_demand"] = problem.demands.sum() / max(np.count_nonzero(problem.demands), 1)
    if problem.objective == "latency" and problem.weights.any():
        climate["urgency_rate"] = problem.urgency.sum() / problem.weights.sum()
    chain = Chain(
        plan=plan,
        gaps=Gaps(gaps, np.zeros(MOST_SCARS, np.int64), record(TALLY)),
        removed=np.zeros(2 * stops, np.int64),
        keys=np.zeros(2 * stops),
        cuts=np.zeros(DEPTH, _CUT),
        joints=np.zeros((2, 2 * DEPTH), np.int64),
        bids=np.zeros(_MOST_BIDS, _BID),
        offer=record(_OFFER),
        style=record(_STYLE),
        climate=climate,
        start=np.zeros(stops + trips, np.int64),
        donors=np.zeros(DONORS * (stops + trips), np.int64),
        best=np.zeros(stops + trips, np.int64),
        record=record(_RECORD),
    )
    cover = plan.cover
    shared = (*plan.legs, plan.allowed, plan.cells.neighbours, cover.blocks, cover.coverers)
    chains = [_clone(chain, {id(table): table for table in shared}) for _ in range(count)]
    dice = np.random.SeedSequence(seed % 2**64).generate_state(count, np.uint64)
    for chain, state in zip(chains, dice, strict=True):
        chain.plan.meter["dice"] = state
    return chains


def _clone(part: Any, copies: dict[int, Any]) -> Any:
    """A deep copy, in which whatever `copies` holds for an object stands in for it."""
    if isinstance(part, tuple):
        return type(part)(*(_clone(field, copies) for field in part))
    if id(part) not in copies:
        # The padding keeps two threads' small records off one cache line.
        padded = np.zeros(part.size + 256 // part.itemsize + 1, part.dtype)
        padded[: part.size] = np.ravel(part)
        copies[id(part)] = padded[: part.size].reshape(part.shape) if part.ndim else padded[0]
    return copies[id(part)]


def expected_visits(problem: Problem) -> float:
    """Roughly how many stops a good plan visits, if each is as useful as those beside it."""
    sizes = np.diff(problem.covers.indptr).astype(float)
    choices, shared = np.stack([np.ones_like(sizes), sizes]) @ problem.covers
    visits = (choices[choices > 0] / shared[choices > 0]).sum()
    return float(visits * problem.quotas.sum() / max(problem.weights.sum(), 1e-300))


def _build_plan(problem: Problem) -> Plan:
    vehicles, stops, meter = problem.vehicles, problem.stop_count, record(METER)
    travels = list(dict.fromkeys(problem.travel_of(vehicle) for vehicle in vehicles))
    legs = build_legs(travels, problem.service.sum() + max(v.trip_cost for v in vehicles))
    allowed = np.array([_allowed(problem, vehicle) for vehicle in vehicles])
    fleet = _build_fleet(problem, travels, allowed, legs.forbidden / 2)
    transfers = np.zeros((len(fleet), fleet["earlier"].max() + 1))
    for row, vehicle in zip(transfers, vehicles, strict=True):
        row[: len(vehicle.transfers)] = vehicle.transfers
    trips = np.zeros(min(fleet["trips"].sum(), stops + len(fleet)), TRIP)
    trips["vehicle"] = NONE
    nodes = np.zeros(stops + 2 * len(trips), NODE)
    nodes["trip"], nodes["site"][:stops] = NONE, np.arange(stops)
    nodes["service"][:stops], nodes["demand"][:stops] = problem.service, problem.demands
    duties, ledger, prices = np.zeros(len(fleet), DUTY), record(LEDGER), record(PRICES)
    ledger["stops"], ledger["edition"] = stops, 1
    prices["objective"] = _OBJECTIVES[problem.objective]
    prices["finish"] = problem.return_urgency if problem.objective == "latency" else 0
    return Plan(
        legs=legs,
        cells=build_cells(travels[0], expected_visits(problem), meter),
        cover=build_cover(problem, np.asarray(allowed.any(axis=0)), meter),
        fleet=fleet,
        allowed=allowed,
        transfers=transfers,
        nodes=nodes,
        journal=np.zeros(len(nodes), NODE),
        trips=trips,
        kept_trips=trips.copy(),
        duties=duties,
        kept_duties=duties.copy(),
        row=np.zeros(len(nodes) + _MOST_NEAR_GAPS, np.int64),
        ledger=ledger,
        prices=prices,
        meter=meter,
    )


def _allowed(problem: Problem, vehicle: Vehicle) -> Bools:
    allowed = ~problem.terminals
    if vehicle.allowed is not None:
        allowed &= np.asarray(vehicle.allowed, bool)
    return allowed


def _build_fleet(
    problem: Problem, travels: Sequence[Travel], allowed: Bools, longest: float
) -> Records:
    """No trip may last beyond `longest`, which makes a forbidden leg a case of overtime."""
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
