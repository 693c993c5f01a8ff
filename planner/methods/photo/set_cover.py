"""Solve the modified set cover of Çal 2017, equations 20 to 22."""

from __future__ import annotations

import highspy
import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.dense.single_tour import SingleTour
from planner.methods.exact.model import add_columns, add_rows, make_integer, new_highs

_REOPENED = 10


class SetCover:
    """A `SetCover` finds the cheapest stops that cover every target, without regard to a tour.

    A photo costs its own price, and a plain visit the way to it from the start.

    A plain visit is a stop with no service that covers a single target. Of stops that tie, the one
    nearer to the start is taken.
    """

    def __init__(self, single: SingleTour, legs: Floats, nodes: int, whole_stops: int) -> None:
        self._covers, self._legs = single.covers.astype(float), legs
        self._nodes, self._whole_stops = nodes, whole_stops
        sizes = np.diff(single.covers.indptr)
        self.photos: Bools = (single.service > 0) | (sizes > 1)
        prices = np.where(self.photos, single.service, legs[0])
        self._prices = np.maximum(prices, 1e-6 * (prices.max() or 1))  # Else free stops pile up.
        rank = np.argsort(np.lexsort((legs[0], -sizes, self._prices)))
        table = single.covers.toarray().astype(np.float32)
        self._outdoes: Bools = (table @ table.T == sizes) & (rank[:, None] < rank)
        """`_outdoes[i, j]` is true if stop i covers all that stop j does, at no higher price."""
        self._outdone_by = self._outdoes.sum(axis=0)

    def cheapest(self, seconds: float) -> Ints:
        """Return the stops of the cheapest cover that is found within `seconds`."""
        stops = np.flatnonzero(self._outdone_by == 0)
        return self._solve(stops, np.ones(self._covers.shape[1], bool), stops[:0], seconds)

    def without(self, banned: int, cheapest: Ints, seconds: float) -> Ints | None:
        """Return the cheapest cover that leaves out one stop of `cheapest`, or else None."""
        usable = self._outdone_by == self._outdoes[banned]
        usable[banned] = False
        stops = np.flatnonzero(usable)
        if not self._covers[stops].sum(axis=0).all():
            return None
        by_distance = cheapest[np.lexsort((self._legs[banned, cheapest], cheapest != banned))]
        count = len(cheapest) if len(stops) <= self._whole_stops else _REOPENED
        reopened, kept = by_distance[:count], by_distance[count:]
        uncovered = self._covers[kept].sum(axis=0) == 0
        return np.union1d(kept, self._solve(stops, uncovered, reopened, seconds))

    def _solve(self, stops: Ints, targets: Bools, model: Ints, seconds: float) -> Ints:
        """Cover `targets` by `stops`, starting from `model`, whose price no cover can beat."""
        covers, prices = self._covers[stops][:, targets], self._prices[stops]
        chosen = np.isin(stops, model)
        while (uncovered := chosen @ covers == 0).any():
            chosen[np.argmax(covers @ uncovered / prices)] = True
        least = float(self._prices[model].sum()) * (1 + 1e-9)
        if prices @ chosen <= least or seconds <= 0:
            return stops[chosen]
        highs = new_highs(time_limit=seconds, mip_max_nodes=self._nodes, objective_target=least)
        add_columns(highs, prices, 0, 1)
        add_rows(highs, covers.T, 1)
        make_integer(highs)
        highs.setSolution(len(stops), np.arange(len(stops)), chosen.astype(float))
        highs.run()
        if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
            chosen = np.array(highs.getSolution().col_value) > 0.5
        return stops[chosen]
