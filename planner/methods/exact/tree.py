"""Search linear relaxations by best-first branch and bound."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import ceil, inf

import numpy as np

from planner.dense.single_tour import SingleTour
from planner.methods.exact.network import Network
from planner.methods.exact.relaxation import Bounds, Relaxation

_GAP = 1e-7
"""A tour within this share of the bound is proved. The linear programs are no more exact."""
_WHOLE = 1e-5


@dataclass(order=True)
class _Node:
    bound: float
    relaxation: Relaxation = field(compare=False)
    bounds: Bounds = field(compare=False)
    branch: tuple[int, bool, float] | None = field(default=None, compare=False)
    """`branch` holds the column that was branched on last, whether upwards, and by how far."""


class Tree:
    """A `Tree` searches the tours of some networks for one that is cheaper than `tour`."""

    def __init__(self, single: SingleTour, nets: Sequence[Network], tour: list[int] | None) -> None:
        self.tour = tour
        self.finished = False
        self._single = single
        finite = np.where(np.isfinite(single.legs), single.legs, 0)
        dearest = single.overhead + single.service.sum() + finite.max(axis=1).sum()
        self._cost = 1 + 2 * dearest if tour is None else single.cost(tour)
        self._whole = not any(
            np.any(part % 1) for part in (finite, single.service, single.overhead)
        )
        self._open = [_Node(single.overhead, Relaxation(net, 1 + self._cost), {}) for net in nets]
        self._current: _Node | None = None
        self._rises: dict[tuple[Relaxation, int, bool], list[float]] = defaultdict(list)
        """`_rises` lists what each kind of branch added to the bound, per unit of its column."""

    @property
    def bound(self) -> float:
        """Return a lower bound on the cost of every tour."""
        nodes = self._open[:1] + ([self._current] if self._current else [])
        return min([self._cost, *(self._round_up(node.bound) for node in nodes)])

    @property
    def progress(self) -> float:
        return self.bound / self._cost if self._cost else 1.0

    def steps(self) -> Iterator[None]:
        """Search to the end, and yield before each short batch of simplex iterations."""
        while self._open and not self._can_prune(self._open[0].bound):
            node = self._current = heapq.heappop(self._open)
            inherited = node.bound
            yield from self._tighten(node)
            if node.branch:
                column, up, distance = node.branch
                rise = min(node.bound, self._cost) - inherited
                self._rises[node.relaxation, column, up].append(rise / distance)
            if not self._can_prune(node.bound):
                self._branch(node)
            self._current = None
        self._open.clear()
        self.finished = True

    def _tighten(self, node: _Node) -> Iterator[None]:
        """Raise the node's bound by pricing and cutting, until neither helps or it is pruned."""
        relaxation = node.relaxation
        relaxation.restrict(node.bounds)
        while True:
            yield
            if relaxation.pivot():
                node.bound = max(node.bound, inf if relaxation.value == inf else relaxation.price())
                if self._can_prune(node.bound):
                    return
                if not relaxation.has_new_legs and not relaxation.cut():
                    return

    def _branch(self, node: _Node) -> None:
        """Split `node` on a fractional choice or target, or else on a fractional leg.

        With nothing fractional the node is a tour, which is kept if it is the best so far.
        """
        relaxation = node.relaxation
        values = relaxation.values
        fractional = np.flatnonzero(np.abs(values - np.round(values)) > _WHOLE)
        columns = fractional[fractional < relaxation.first_dummy].tolist()
        columns = columns or fractional[fractional >= relaxation.first_leg].tolist()
        if not columns:
            self._record(relaxation)
            return
        known = [rises[-1] for rises in self._rises.values() if rises]
        usual = sum(known) / len(known) if known else 1.0
        column = max(columns, key=lambda column: self._score_branch(relaxation, column, usual))
        bounds = {**relaxation.fix_by_reduced_cost(self._cost - node.bound + _WHOLE), **node.bounds}
        lower, upper = bounds.get(column) or relaxation.limits(column)
        floor, part = divmod(values[column], 1)
        for up, limits in enumerate([(lower, floor), (floor + 1, upper)]):
            branch = column, bool(up), 1 - part if up else part
            heapq.heappush(
                self._open, _Node(node.bound, relaxation, bounds | {column: limits}, branch)
            )

    def _score_branch(self, relaxation: Relaxation, column: int, usual: float) -> float:
        """Return the product of the rises that both branches may expect (pseudo-costs)."""
        part, score = relaxation.values[column] % 1, 1.0
        for up in (False, True):
            rises = self._rises.get((relaxation, column, up)) or [usual]
            score *= max(sum(rises) / len(rises), 1e-3 * usual, 1e-9) * (1 - part if up else part)
        return float(score)

    def _record(self, relaxation: Relaxation) -> None:
        tour = relaxation.net.tour(relaxation.cycle(), relaxation.values > 0.5)
        if (cost := self._single.cost(tour)) < self._cost:
            self.tour, self._cost = tour, cost

    def _round_up(self, bound: float) -> float:
        """Round `bound` up if every cost is a whole number, since every tour's cost then is too."""
        return float(ceil(bound - _WHOLE - 1e-9 * bound)) if self._whole and bound < inf else bound

    def _can_prune(self, bound: float) -> bool:
        return self._round_up(bound) >= self._cost * (1 - (0 if self._whole else _GAP))
