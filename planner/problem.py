"""Define the routing problem. Every method solves some case of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from planner.arrays import Bools, Floats, Ints
from planner.errors import ProblemError
from planner.travel import Travel

Objective = Literal["total", "makespan", "latency", "scatter"]


@dataclass(frozen=True, eq=False)
class Vehicle:
    """A `Vehicle` makes up to `trips` trips, each from `start` to `end`.

    A trip lasts `trip_cost` plus its legs plus the service at its stops. A vehicle that is given
    no stop stays where it is and costs nothing, unless it has an `origin`.
    """

    start: int | None = 0
    """Each trip leaves from this stop. None makes the trip a free cycle through its own stops."""
    end: int | Literal["start"] | None = "start"
    """Each trip ends at this stop. None leaves the trip open, so that it ends at its last stop."""
    trips: int | None = 1
    """The vehicle makes at most this many trips. None allows as many as are needed."""
    limit: float = inf
    """A trip may last at most this long."""
    capacity: float = inf
    """A trip may serve at most this much demand."""
    trip_cost: float = 0.0
    """Each trip lasts this much longer than its legs and service."""
    turnaround: float = 0.0
    """The vehicle pauses this long between trips, which moves the clock but adds no total cost."""
    ready: float = 0.0
    """The first trip starts at this time on the clock."""
    allowed: Bools | None = None
    """`allowed` says for each stop whether the vehicle may visit it. None allows every stop."""
    required: bool = False
    """A required vehicle must visit at least one stop."""
    origin: int | None = None
    """A vehicle under way is now at this stop, and makes its first trip from it, even if empty."""
    origin_limit: float = inf
    """The trip from `origin` may last at most this long, whatever `limit` is."""
    travel: Travel | None = None
    """These travel costs replace the problem's. Give vehicles with equal costs the same object."""
    transfers: Sequence[float] = ()
    """A vehicle with n transfers is the same one as the n before it, moved on to a further depot.

    Entry k is the time to move here from the kth of them. The vehicle goes through its depots in
    order, and skips those where it makes no trip. A transfer moves the clock, as a turnaround does.
    `trips` counts the trips from all the depots, and `ready` holds for the first that is used.
    """

    def __post_init__(self) -> None:
        if self.allowed is not None:
            object.__setattr__(self, "allowed", np.asarray(self.allowed, bool))

    @property
    def last(self) -> int | None:
        """Return the stop at which each trip ends, or None if that is not fixed."""
        return self.start if self.end == "start" else self.end


@dataclass(frozen=True, eq=False)
class Hubs:
    """`Hubs` has the solver choose the starts: a different one for each vehicle, joined in a loop.

    Each vehicle makes one free cycle whose first stop is its hub. The loop passes the hubs in the
    order of the vehicles, and its cost is added to the total.
    """

    candidates: Ints
    """The hubs are chosen among the stops with these numbers."""
    link: Travel
    """`link` gives the costs along the loop, over the same stops as the problem's."""


class Problem:
    """Choose stops and share them among vehicles' trips, so that enough targets are covered.

    A solution first makes the shortfall against the quotas as small as it can, then the objective:

    - `total`: the sum of the trips' durations;
    - `makespan`: the clock when the last vehicle ends, with ties broken by the total;
    - `latency`: the sum over covered targets of urgency x the clock when service ends at the first
      stop that covers the target, plus `return_urgency` x the clock when each used vehicle ends;
    - `scatter`: the cost of the cheapest leg, where larger is better.

    No stop is visited twice. A vehicle's start, end and origin are terminals: no trip visits them
    as stops, and they cover nothing.

    Args:
        travel: A `Travel`, or a square table of costs.
        vehicles: By default one, on a closed trip from stop 0.
        covers: Stops x targets, true where visiting the stop covers the target. By default each
            stop that is no terminal covers one target of its own.
        service: The cost of visiting each stop; 0 by default.
        demands: What each stop takes of a trip's capacity; 0 by default.
        weights: What each target counts towards its group's quota; 1 by default.
        groups: Each target's group, numbered from 0; one group by default.
        quotas: The weight to cover in each group; all of it by default.
        urgency: Each target's factor in the latency; its weight by default.
    """

    def __init__(
        self,
        travel: Travel | ArrayLike,
        vehicles: Sequence[Vehicle] = (Vehicle(),),
        *,
        covers: sparse.sparray | ArrayLike | None = None,
        service: ArrayLike | None = None,
        demands: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        quotas: ArrayLike | None = None,
        urgency: ArrayLike | None = None,
        return_urgency: float = 0.0,
        objective: Objective = "total",
        hubs: Hubs | None = None,
    ) -> None:
        self.travel = travel if isinstance(travel, Travel) else Travel(np.asarray(travel, float))
        self.vehicles = tuple(vehicles)
        self.objective = objective
        self.return_urgency = float(return_urgency)
        self.hubs = hubs
        self.stop_count = len(self.travel)
        if objective not in get_args(Objective):
            raise ProblemError(f"the objective must be one of {', '.join(get_args(Objective))}")
        if not 0 <= self.return_urgency < inf:
            raise ProblemError("return_urgency must be finite, and not negative")
        self._check_vehicles()
        if hubs is not None:
            self._check_hubs(hubs)
        self.terminals: Bools = np.zeros(self.stop_count, bool)
        for vehicle in self.vehicles:
            self.terminals[_list_terminals(vehicle)] = True
        self.covers: sparse.csr_array = self._read_covers(covers)
        self.target_count: int = self.covers.shape[1]
        self.service: Floats = _read_column("service", service, np.zeros(self.stop_count))
        self.demands: Floats = _read_column("demands", demands, np.zeros(self.stop_count))
        self.weights: Floats = _read_column("weights", weights, np.ones(self.target_count))
        self.urgency: Floats = _read_column("urgency", urgency, self.weights)
        self.groups: Ints = _read_column("groups", groups, np.zeros(self.target_count, np.int64))
        at_least = 1 if quotas is None else np.size(quotas)
        whole = np.bincount(self.groups, self.weights, minlength=at_least).astype(float)
        self.quotas: Floats = _read_column("quotas", quotas, whole)
        for group in np.flatnonzero(self.quotas > whole * (1 + 1e-9)):
            raise ProblemError(
                f"group {group} has a quota of {self.quotas[group]:g} but holds only "
                f"{whole[group]:g}; lower the quota"
            )

    def travel_of(self, vehicle: Vehicle) -> Travel:
        """Return the travel costs of `vehicle`, which are the problem's unless it has its own."""
        return self.travel if vehicle.travel is None else vehicle.travel

    def _check_vehicles(self) -> None:
        if not self.vehicles:
            raise ProblemError("a problem needs at least one vehicle")
        for number, vehicle in enumerate(self.vehicles):
            amounts = (vehicle.limit, vehicle.origin_limit, vehicle.capacity, vehicle.trip_cost)
            times = (vehicle.turnaround, vehicle.ready, *vehicle.transfers)
            if not all(amount >= 0 for amount in (*amounts, *times)):
                fault = "has a negative or NaN limit, capacity or time"
            elif len(vehicle.transfers) and not self._moves_on(number):
                fault = (
                    "needs one finite transfer more than the vehicle before it, the same trips "
                    "and turnaround, a start and no origin"
                )
            elif not all(0 <= stop < self.stop_count for stop in _list_terminals(vehicle)):
                fault = "starts or ends at a stop that does not exist"
            elif vehicle.trips is not None and vehicle.trips < 1:
                fault = "needs at least one trip"
            elif vehicle.start is None and (_list_terminals(vehicle) or vehicle.end is None):
                fault = "has no start, so it can have no end or origin of its own"
            elif self.hubs is not None and (vehicle.start is not None or vehicle.trips != 1):
                fault = "must make one free cycle (start=None), as the problem has hubs"
            elif vehicle.allowed is not None and len(vehicle.allowed) != self.stop_count:
                fault = "needs one entry of `allowed` for each stop"
            elif len(self.travel_of(vehicle)) != self.stop_count:
                fault = "has travel costs for another number of stops"
            else:
                continue
            raise ProblemError(f"vehicle {number} {fault}")

    def _check_hubs(self, hubs: Hubs) -> None:
        if len(hubs.candidates) < len(self.vehicles):
            raise ProblemError(
                f"{len(self.vehicles)} hubs cannot be chosen among {len(hubs.candidates)}"
            )
        if not all(0 <= stop < self.stop_count for stop in hubs.candidates):
            raise ProblemError("a candidate for a hub is a stop that does not exist")
        if len(hubs.link) != self.stop_count:
            raise ProblemError("the link between hubs has costs for another number of stops")

    def _moves_on(self, number: int) -> bool:
        """Say whether a vehicle with transfers can be the one before it at a further depot."""
        before, vehicle = self.vehicles[number - 1], self.vehicles[number]
        return (
            len(before.transfers) + 1 == len(vehicle.transfers) <= number
            and max(vehicle.transfers) < inf
            and (before.trips, before.turnaround) == (vehicle.trips, vehicle.turnaround)
            and vehicle.start is not None
            and vehicle.origin is None
        )

    def _read_covers(self, covers: sparse.sparray | ArrayLike | None) -> sparse.csr_array:
        """Return `covers` as a sparse (stops, targets) table. Refuse a terminal that covers any."""
        if covers is None:
            covers = sparse.eye_array(self.stop_count, format="csc")[:, ~self.terminals]
        table = sparse.csr_array(covers, dtype=bool, copy=True)
        table.sum_duplicates()
        table.eliminate_zeros()
        if table.ndim != 2 or table.shape[0] != self.stop_count:
            raise ProblemError(f"covers needs a row for each of the {self.stop_count} stops")
        if np.diff(table.indptr)[self.terminals].any():
            raise ProblemError("a start or end covers nothing; add a stop in the same place")
        return table


def _list_terminals(vehicle: Vehicle) -> list[int]:
    return [stop for stop in (vehicle.start, vehicle.last, vehicle.origin) if stop is not None]


def _read_column(name: str, values: ArrayLike | None, default: NDArray[Any]) -> NDArray[Any]:
    """Return `values` in the type of `default`. Refuse another shape, or a value out of range."""
    if values is None:
        return default
    column = np.array(values, dtype=default.dtype, ndmin=1)
    if column.shape != default.shape or not (np.isfinite(column) & (column >= 0)).all():
        raise ProblemError(f"{name} needs {len(default)} finite values, none of them negative")
    return column
