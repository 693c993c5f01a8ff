"""Price the leg from one stop to another, by coordinates, by a table or by both."""

from __future__ import annotations

from dataclasses import dataclass
from math import hypot, inf
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats, Ints
from planner.errors import ProblemError

Rounding = Literal["exact", "nearest", "floor", "ceil"]


@dataclass(frozen=True, eq=False)
class Motion:
    """A `Motion` works out costs from coordinates, so that no table of all pairs is needed.

    A leg costs the largest of run / ground speed, rise / `climb_rate` and fall / `descent_rate`.
    The vehicle moves at `speed` through a medium that itself moves at `drift`, and never covers
    ground faster than `top_speed`. With the defaults the cost is the distance in the plane.
    """

    points: Floats
    """`points` holds each stop's x, y and z, with shape (stops, 3). Given two columns, z is 0."""
    speed: float = 1.0
    drift: tuple[float, float] = (0.0, 0.0)
    top_speed: float = inf
    climb_rate: float = inf
    descent_rate: float = inf
    rounding: Rounding = "exact"

    def __post_init__(self) -> None:
        points = np.asarray(self.points, dtype=float)
        if points.ndim != 2 or points.shape[1] not in (2, 3) or not np.isfinite(points).all():
            raise ProblemError("points must be finite, with a row of x, y or x, y, z for each stop")
        if not hypot(*self.drift) < self.speed:
            raise ProblemError("the speed must be above the drift")
        if not all(rate > 0 for rate in (self.top_speed, self.climb_rate, self.descent_rate)):
            raise ProblemError("top_speed, climb_rate and descent_rate must be above 0")
        padded = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
        object.__setattr__(self, "points", np.ascontiguousarray(padded))

    def between(self, origins: Ints, destinations: Ints) -> Floats:
        """Return the costs of legs, for stop numbers that broadcast against each other."""
        return self.cost_of(self.points[destinations] - self.points[origins])

    def cost_of(self, steps: Floats) -> Floats:
        """Return the cost of each step, given as (..., 3) changes in x, y and z."""
        x, y, rise = steps[..., 0], steps[..., 1], steps[..., 2]
        run = np.sqrt(x * x + y * y)
        tail = (x * self.drift[0] + y * self.drift[1]) / np.where(run > 0, run, 1)
        cross_squared = self.drift[0] ** 2 + self.drift[1] ** 2 - tail * tail
        ground_speed = np.minimum(np.sqrt(self.speed**2 - cross_squared) + tail, self.top_speed)
        vertical = np.maximum(rise / self.climb_rate, -rise / self.descent_rate)
        cost = np.maximum(run / ground_speed, vertical)
        if self.rounding == "nearest":
            cost = np.floor(cost + 0.5)
        elif self.rounding != "exact":
            cost = np.floor(cost) if self.rounding == "floor" else np.ceil(cost)
        return np.asarray(cost)


@dataclass(frozen=True, eq=False)
class Travel:
    """A `Travel` prices a leg as its `motion` cost plus its `table` entry. Either may be left out.

    Stops share rows of the table through `places`, so a small table of detours between
    neighbourhoods can correct the straight-line costs of very many stops.
    """

    table: Floats | None = None
    """`table` holds the cost from a row's place to a column's, with shape (places, places).

    Infinity forbids the leg.
    """
    places: Ints | None = None
    """`places` holds each stop's row of `table`. By default stop i has row i."""
    motion: Motion | None = None

    def __post_init__(self) -> None:
        if self.table is None:
            if self.motion is None:
                raise ProblemError("travel needs a table, a motion or both")
            return
        table = np.ascontiguousarray(self.table, dtype=float)
        if table.ndim != 2 or table.shape[0] != table.shape[1] or not (table >= 0).all():
            raise ProblemError("the travel table must be square, with no negative or NaN cost")
        places = np.arange(len(table)) if self.places is None else np.asarray(self.places, np.int64)
        if ((places < 0) | (places >= len(table))).any():
            raise ProblemError("places must be rows of the travel table")
        if self.motion is not None and len(self.motion.points) != len(places):
            raise ProblemError("the travel table and the motion differ in their number of stops")
        object.__setattr__(self, "table", table)
        object.__setattr__(self, "places", places)

    def __len__(self) -> int:
        if self.motion is not None:
            return len(self.motion.points)
        assert self.places is not None
        return len(self.places)

    def between(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        """Return the costs of legs, for stop numbers that broadcast against each other."""
        origins, destinations = np.asarray(origins, np.int64), np.asarray(destinations, np.int64)
        cost = np.zeros(np.broadcast_shapes(origins.shape, destinations.shape))
        if self.motion is not None:
            cost += self.motion.between(origins, destinations)
        if self.table is not None and self.places is not None:
            cost += self.table[self.places[origins], self.places[destinations]]
        return np.where(origins == destinations, 0.0, cost)

    def matrix(self, stops: ArrayLike | None = None) -> Floats:
        """Return the dense costs among `stops`, by default among all."""
        stops = np.arange(len(self)) if stops is None else np.asarray(stops, np.int64)
        costs = np.empty((len(stops), len(stops)))
        for first in range(0, len(stops), 256):
            costs[first : first + 256] = self.between(stops[first : first + 256, None], stops)
        return costs
