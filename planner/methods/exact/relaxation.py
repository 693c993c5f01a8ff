"""Solve the linear relaxation of a network's tours, pricing in legs and adding cuts as needed."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf

import numpy as np
from highspy import HighsModelStatus
from scipy import sparse

from planner.arrays import Bools, Floats, Ints
from planner.methods.exact.cuts import violated_cuts
from planner.methods.exact.model import add_columns, add_rows, choice_model
from planner.methods.exact.network import Network

Bounds = Mapping[int, tuple[float, float]]

_PIVOTS_A_STEP = 500
_FIRST_LEGS = 6
_PRICED_LEGS = 2
_CUTS_A_ROUND = 20
_IDLE_ROUNDS = 4


class Relaxation:
    """A `Relaxation` is a linear program that gains leg columns and cut rows as it is solved.

    Its columns are the choices, the targets, the dummy legs and the legs. Its rows are those of
    `choice_model`, and then the cuts.

    A dummy leg joins a place to nowhere, at a price that no useful tour can pay. It keeps the model
    feasible while real legs are missing, so that their reduced costs are always known.
    """

    def __init__(self, net: Network, dummy_price: float) -> None:
        self.net = net
        self.value = 0.0
        """`value` is the optimum over the legs at hand, and no bound until `price` corrects it."""
        self.values: Floats = np.zeros(0)
        places, sides = net.place_count, 1 if net.symmetric else 2
        self._highs = choice_model(
            net, sides, presolve="off", solver="simplex", simplex_iteration_limit=_PIVOTS_A_STEP
        )
        self._first_cut: int = self._highs.getNumRow()
        self._into = (sides - 1) * places
        """The rows for the legs into each place begin at this index."""
        self.first_dummy: int = self._highs.getNumCol()
        self.first_leg = self.first_dummy + sides * places
        dummies = sparse.eye_array(sides * places)
        add_columns(self._highs, np.full(sides * places, dummy_price), 0, 2 / sides, dummies)
        model = self._highs.getLp()
        self._limits: Floats = np.column_stack([model.col_lower_, model.col_upper_])
        self._branched: Bounds = {}
        self._ends: Ints = np.zeros((2, 0), np.int64)
        self._absent: Floats = net.legs.copy()
        """`_absent` holds the costs of the legs that have no column yet."""
        self._sets: Bools = np.zeros((0, places), bool)
        self._idle: Ints = np.zeros(0, np.int64)
        self._duals: Floats = np.zeros(0)
        self._reduced: Floats = np.zeros(0)
        self._add_legs(net.legs, _FIRST_LEGS, inf)

    def limits(self, column: int) -> tuple[float, float]:
        """Return a column's lower and upper bound before any branching."""
        lower, upper = self._limits[column]
        return lower, upper

    def restrict(self, bounds: Bounds) -> None:
        """Hold columns within `bounds`, in place of the last call's."""
        changes = {column: self.limits(column) for column in self._branched} | dict(bounds)
        if changes:
            columns = sorted(changes)
            lower, upper = np.array([changes[column] for column in columns], float).T.copy()
            self._highs.changeColsBounds(len(columns), np.array(columns), lower, upper)
        self._branched = bounds

    def pivot(self) -> bool:
        """Make up to `_PIVOTS_A_STEP` simplex iterations. Return whether the program is solved."""
        self._highs.run()
        status = self._highs.getModelStatus()
        if status == HighsModelStatus.kInfeasible:
            self.value = inf
        elif status == HighsModelStatus.kOptimal:
            solution = self._highs.getSolution()
            self.value = self._highs.getObjectiveValue()
            self.values, self._duals = np.array(solution.col_value), np.array(solution.row_dual)
            self._reduced = np.array(solution.col_dual)
            slack = np.array(solution.row_value[self._first_cut :]) > 1e-6
            self._idle = np.where(slack, self._idle + 1, 0)
        elif status == HighsModelStatus.kIterationLimit:
            return False
        else:
            raise RuntimeError(f"HiGHS could not solve a linear program: {status.name}")
        return True

    def price(self) -> float:
        """Add the legs that would lower `value`, and return a true bound.

        A tour leaves each place at most once, so it gains at most each place's best reduced cost.
        """
        places, duals = self.net.place_count, self._duals[self._first_cut :]
        sets = self._sets[duals > 0].astype(float)
        weighted = sets.T * duals[duals > 0]
        inside = weighted.sum(axis=1)
        reduced = self._absent + 2 * weighted @ sets
        reduced -= (self._duals[:places] + inside)[:, None]
        reduced -= self._duals[self._into : self._into + places] + inside
        self._add_legs(reduced, _PRICED_LEGS, -1e-9 * max(self.value, 1))
        return self.value + float(reduced.min(axis=1, initial=0).sum())

    @property
    def has_new_legs(self) -> bool:
        return len(self._limits) > len(self.values)

    def fix_by_reduced_cost(self, margin: float) -> Bounds:
        """Return the choices that cannot leave their bound without adding more than `margin`."""
        columns = np.flatnonzero(np.abs(self._reduced[: self.first_dummy]) > margin)
        return {int(column): (round(self.values[column]),) * 2 for column in columns}

    def cut(self) -> bool:
        """Add violated connectivity cuts. Return whether there were any."""
        net, places = self.net, self.net.place_count
        choices = len(net.prices)
        made, counted = self.values[:choices], self.values[choices : self.first_dummy]
        entered = np.flatnonzero(made[1:places] > 1e-6) + 1
        meeting = sparse.vstack([net.covers, _unit_rows(entered, choices)], format="csr")
        at_place = sparse.csr_array((made, net.place_of, np.arange(choices + 1)), (choices, places))
        support = self._build_support_graph()
        found, sets = violated_cuts(
            support, (meeting @ at_place).toarray(), np.append(counted, made[entered])
        )
        distinct = sorted({row.tobytes(): n for n, row in reversed(list(enumerate(sets)))}.values())
        found, sets = found[distinct[:_CUTS_A_ROUND]], sets[distinct[:_CUTS_A_ROUND]]
        if not len(found):
            return False
        sets = sets[:, self._nearest_in_use(support)]
        entries = np.zeros((len(found), len(self._limits)))
        entries[:, :choices] = 2 * meeting[found].toarray() * ~sets[:, net.place_of]
        demand = np.append(choices + np.arange(len(counted)), entered)[found]
        entries[np.arange(len(found)), demand] -= 2
        entries[:, self.first_dummy : self.first_leg] = np.tile(sets, 2 - net.symmetric)
        entries[:, self.first_leg :] = sets[:, self._ends[0]] != sets[:, self._ends[1]]
        self._drop_idle_cuts()
        add_rows(self._highs, entries, 0)
        self._sets = np.vstack([self._sets, sets])
        self._idle = np.append(self._idle, np.zeros(len(sets), np.int64))
        return True

    def cycle(self) -> list[int]:
        """Return the places of an integral solution that needs no cut, in order from the root."""
        onward: dict[int, list[int]] = {0: []}
        for tail, head in self._ends.T[self.values[self.first_leg :] > 0.5].tolist():
            onward.setdefault(tail, []).append(head)
            if self.net.symmetric:
                onward.setdefault(head, []).append(tail)
        places = [0]
        while ahead := [place for place in onward[places[-1]] if place not in places]:
            places.append(ahead[0])
        return places

    def _build_support_graph(self) -> sparse.csr_array:
        """Return the use of each leg, with a dummy leg taken to lead to the root."""
        places = self.net.place_count
        dummies = np.arange(self.first_leg - self.first_dummy) % places
        tails, heads = np.hstack([[dummies, 0 * dummies], self._ends])
        use = self.values[self.first_dummy :]
        used = (use > 1e-9) & (tails != heads)
        ends = np.append(tails[used], heads[used]), np.append(heads[used], tails[used])
        return sparse.csr_array((np.tile(use[used], 2), ends), (places, places))

    def _nearest_in_use(self, support: sparse.csr_array) -> Ints:
        """Return for each place the nearest one that a leg in use touches.

        An idle place may lie on either side of a cut. On its neighbour's side, it keeps the next
        solution from dodging the cut by a small step, which saves most of the rounds.
        """
        busy = np.union1d(support.indices, [0])
        nearest = busy[np.argmin(self.net.legs[:, busy] + self.net.legs[busy].T, axis=1)]
        nearest[busy] = busy
        return np.asarray(nearest, np.int64)

    def _add_legs(self, scores: Floats, most: int, below: float) -> None:
        """Give columns to each place's `most` legs of lowest score, if that is under `below`."""
        tails = np.flatnonzero(scores.min(axis=1) < below)
        if not len(tails):
            return
        most = min(most, len(scores))
        heads = np.argpartition(scores[tails], most - 1)[:, :most].ravel()
        ends = np.array([np.repeat(tails, most), heads])
        ends = ends[:, scores[ends[0], ends[1]] < below]
        tails, heads = np.unique(np.sort(ends, axis=0), axis=1) if self.net.symmetric else ends
        rows = self._first_cut
        degrees = _unit_rows(tails, rows) + _unit_rows(heads + self._into, rows)
        crossing = sparse.csr_array(self._sets[:, tails] != self._sets[:, heads])
        upper = 1.0 + (self.net.symmetric & (tails == 0))  # Out and back along one leg.
        entries = sparse.vstack([degrees.T, crossing])
        add_columns(self._highs, self.net.legs[tails, heads], 0, upper, entries)
        self._limits = np.vstack([self._limits, np.column_stack([0 * upper, upper])])
        self._ends = np.hstack([self._ends, [tails, heads]])
        self._absent[tails, heads] = inf
        if self.net.symmetric:
            self._absent[heads, tails] = inf

    def _drop_idle_cuts(self) -> None:
        idle = self._idle >= _IDLE_ROUNDS
        if idle.any():
            self._highs.deleteRows(int(idle.sum()), self._first_cut + np.flatnonzero(idle))
            self._sets, self._idle = self._sets[~idle], self._idle[~idle]


def _unit_rows(columns: Ints, width: int) -> sparse.csr_array:
    count = len(columns)
    return sparse.csr_array((np.ones(count), columns, np.arange(count + 1)), (count, width))
