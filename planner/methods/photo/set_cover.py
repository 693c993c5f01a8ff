"""The modified set cover of Çal 2017, equations 20 to 22."""

from __future__ import annotations

import highspy
import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.methods.exact.model import add_columns, add_rows, make_integer, new_highs
from planner.methods.frames.single_tour import SingleTour


class SetCover:
    """A photo costs its own price, and a plain visit the way to it from the start.

    A plain visit is a stop with no service that covers a single target. Of stops that tie, the one
    nearer to the start is taken.
    """

    def __init__(self, single: SingleTour, legs: Floats, nodes: int) -> None:
        self._covers, self._nodes = single.covers, nodes
        sizes = np.diff(single.covers.indptr)
        self.photos: Bools = (single.service > 0) | (sizes > 1)
        prices = np.where(self.photos, single.service, legs[0])
        self._prices = np.maximum(prices, 1e-6 * (prices.max() or 1))  # Else free stops pile up.
        rank = np.argsort(np.lexsort((legs[0], -sizes, self._prices)))
        table = single.covers.toarray().astype(np.float32)
        self._outdoes: Bools = (table @ table.T == sizes) & (rank[:, None] < rank)
        """Whether the row's stop covers all that the column's does, at no higher price."""
        self._outdone_by = self._outdoes.sum(axis=0)

    def solve(
        self, seconds: float, banned: int | None = None, near: Ints | None = None
    ) -> Ints | None:
        """The cheapest cover found without `banned`, or None if there is no such cover.

        `near` is a cheapest cover with nothing banned: a start, and a price that none can beat.
        """
        usable = self._outdone_by == (0 if banned is None else self._outdoes[banned])
        if banned is not None:
            usable[banned] = False
        stops = np.flatnonzero(usable)
        covers, prices = self._covers[stops].astype(float), self._prices[stops]
        if not covers.sum(axis=0).all():
            return None
        chosen = np.zeros(len(stops), bool) if near is None else np.isin(stops, near)
        while (bare := chosen @ covers == 0).any():
            chosen[np.argmax(covers @ bare / prices)] = True
        least = 0 if near is None else self._prices[near].sum() * (1 + 1e-9)
        if prices @ chosen <= least or seconds <= 0:
            return stops[chosen]
        highs = new_highs(
            time_limit=float(seconds), mip_max_nodes=self._nodes, objective_target=float(least)
        )
        add_columns(highs, prices, 0, 1)
        add_rows(highs, covers.T, 1)
        make_integer(highs)
        highs.setSolution(len(stops), np.arange(len(stops)), chosen.astype(float))
        highs.run()
        if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
            chosen = np.array(highs.getSolution().col_value) > 0.5
        return stops[chosen]
