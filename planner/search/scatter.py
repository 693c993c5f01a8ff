"""Solve a scatter problem by cutting the tour at a short leg and moving the string beside it.

A leg is short if it is no longer than the shortest leg of the best tour. A tour without short legs
is therefore a better one, and a chain walks among tours with as few of them as it can find.
"""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from _sightroute_kernel import lean_kernel
from planner.arrays import Bools, Floats, Ints
from planner.dense.cycle import copy_items, reverse
from planner.dense.scatter_legs import build_scatter_legs
from planner.kernels.records import NONE
from planner.kernels.steps import inline_step
from planner.problem import Problem
from planner.rng import Rng, below, shuffle, uniform
from planner.run import Run
from planner.search.lockstep import run_chains, seed_chains
from planner.solution import Solution


class _Parameters(NamedTuple):
    """These parameters tune the search for scatter."""

    iterations_per_stop: int = 1000
    most_iterations: int = 200_000
    round_work: int = 1_000_000
    """A round has this many iterations x stops, since an iteration reads the whole tour."""
    fewest_rounds: int = 10
    perturbation_interval: int = 10
    """Once in this many iterations for each stop, a string moves at random, to leave a plateau."""
    stalled_rounds: int = 3
    """A proof is tried after this many rounds without gain."""
    proof_s_per_leg: float = 3e-7
    """A proof is not begun with less time left than this for each pair of stops."""


_SCATTER = _Parameters()


def search_scatter(problem: Problem, run: Run) -> Solution:
    """Order every stop of one vehicle's trip so that its shortest leg is as long as possible.

    The search ends early, with `optimal` set, once it proves that no tour is better.
    """
    legs, seeds = build_scatter_legs(problem), seed_chains(run)
    size = len(legs.stops)
    if size < 3:
        return legs.solution(np.arange(size), optimal=True)
    backwards = np.ascontiguousarray(legs.costs.T)
    chains = [_Chain(legs.costs, backwards, rng) for rng in seeds]
    proof = _Proof(legs.costs, run)
    iterations = min(_SCATTER.iterations_per_stop * size, _SCATTER.most_iterations)
    rounds = max(iterations * size / _SCATTER.round_work, _SCATTER.fewest_rounds)
    interrupted = run_chains(
        run, chains, rounds, solved=lambda: proof.attempt(max(chain.shortest for chain in chains))
    )
    winner = max(chains, key=lambda chain: chain.shortest)
    return legs.solution(winner.walk.best, interrupted, proof.holds)


class _Chain:
    """A `_Chain` is one run of the search, from a random tour of its own."""

    def __init__(self, forwards: Floats, backwards: Floats, rng: Rng) -> None:
        self.forwards, self.backwards, self.rng = forwards, backwards, rng
        tour = np.arange(len(forwards))
        shuffle(rng, tour, len(tour))
        self.walk = _Walk(tour.copy(), np.array([-np.inf]), tour, tour.copy(), tour.copy())
        _improve_tour(forwards, backwards, self.walk, 1, rng)

    @property
    def shortest(self) -> float:
        return float(self.walk.shortest[0])

    def advance(self, share: float) -> None:
        iterations = _SCATTER.round_work // (len(self.forwards) + 20)
        _improve_tour(self.forwards, self.backwards, self.walk, iterations, self.rng)


class _Walk(NamedTuple):
    """A `_Walk` holds one chain's best and current tours, each as an order of all the stops."""

    best: Ints
    shortest: Floats
    """`shortest[0]` is the cost of the shortest leg of `best`."""
    tour: Ints
    path: Ints
    """`path` is the tour cut open at a short leg, and perhaps read backwards.

    A head is a string of stops at the start of the path.
    """
    places: Ints
    """`places` is room for a list of positions to draw from."""


class _Choice(NamedTuple):
    """A `_Choice` is a possible move, given by the position in the path that its head goes to."""

    place: int
    short: int
    """The move adds this many short legs. It also removes the one at the cut."""
    leg: float
    """`leg` is the cost of the shortest leg that the move adds."""


@lean_kernel
def _improve_tour(
    forwards: Floats, backwards: Floats, walk: _Walk, iterations: int, rng: Rng
) -> None:
    """Make `iterations` moves, given the costs and their transpose, among at least three stops."""
    size = len(walk.tour)
    for _ in range(iterations):
        cut = _draw_short_leg(forwards, walk, rng)
        mirrored = uniform(rng) < 0.5
        costs, transposed = (backwards, forwards) if mirrored else (forwards, backwards)
        for index in range(size):
            position = cut - index if mirrored else cut + 1 + index - size
            walk.path[index] = walk.tour[position]
        if below(rng, _SCATTER.perturbation_interval * size) == 0:
            last = below(rng, size - 2)
            _move_head(walk, last, last + 1 + below(rng, size - 2 - last))
        elif uniform(rng) < 0.5:
            _reverse_head(costs, transposed, walk, rng)
        else:
            _reinsert_head(costs, transposed, walk, rng)
        for index in range(size):
            walk.tour[index] = walk.path[size - 1 - index if mirrored else index]


@inline_step
def _draw_short_leg(costs: Floats, walk: _Walk, rng: Rng) -> int:
    """Draw the position that a short leg leaves. A tour that has none becomes the best."""
    size = len(walk.tour)
    while True:
        found, shortest = 0, np.inf
        for index in range(size):
            leg = costs[walk.tour[index], walk.tour[index + 1 - size]]
            shortest = min(shortest, leg)
            if leg <= walk.shortest[0]:
                walk.places[found] = index
                found += 1
        if found:
            return int(walk.places[below(rng, found)])
        walk.shortest[0] = shortest
        copy_items(walk.tour, walk.best, size)


@inline_step
def _reverse_head(costs: Floats, transposed: Floats, walk: _Walk, rng: Rng) -> None:
    """Give the path's first stop a long leg by reversing a head, if that adds no short legs.

    Insisting on that stop lets one with few long legs take them from stops that have many.
    """
    path, threshold = walk.path, walk.shortest[0]
    choice, blink_rate, inside = _Choice(NONE, 1, -np.inf), uniform(rng), 0
    for last in range(1, len(path) - 1):
        end, previous, following = path[last], path[last - 1], path[last + 1]
        inside += int(costs[end, previous] <= threshold)
        inside -= int(transposed[end, previous] <= threshold)
        if costs[path[0], following] > threshold:
            closing = costs[path[-1], end]
            short = inside + (closing <= threshold) - (costs[end, following] <= threshold)
            choice = _choose_better(choice, _Choice(last, short, closing), blink_rate, rng)
    if choice.place != NONE:
        reverse(path, 0, choice.place)


@inline_step
def _reinsert_head(costs: Floats, transposed: Floats, walk: _Walk, rng: Rng) -> None:
    """Remove a head whose gap closes with a long leg, and put it where it fits best."""
    path, threshold = walk.path, walk.shortest[0]
    found = 0
    for last in range(len(path) - 2):
        if costs[path[-1], path[last + 1]] > threshold:
            walk.places[found] = last
            found += 1
    if not found:
        return
    last = walk.places[below(rng, found)]
    freed = costs[path[last], path[last + 1]] <= threshold
    choice, blink_rate = _Choice(NONE, 1, -np.inf), uniform(rng)
    for place in range(last + 1, len(path) - 1):
        before, after = path[place], path[place + 1]
        leg_in, leg_out = transposed[path[0], before], costs[path[last], after]
        short = int(leg_in <= threshold) + int(leg_out <= threshold)
        short -= int(freed) + int(costs[before, after] <= threshold)
        choice = _choose_better(
            choice, _Choice(place, short, min(leg_in, leg_out)), blink_rate, rng
        )
    if choice.place != NONE:
        _move_head(walk, last, choice.place)


@inline_step
def _choose_better(held: _Choice, rival: _Choice, blink_rate: float, rng: Rng) -> _Choice:
    """Prefer the fewer short legs, and then the longer new leg unless a blink overlooks it."""
    if rival.short != held.short:
        return rival if rival.short < held.short else held
    return rival if rival.leg > held.leg and uniform(rng) >= blink_rate else held


@inline_step
def _move_head(walk: _Walk, last: int, place: int) -> None:
    """Move the path's stops up to position `last` behind position `place`."""
    reverse(walk.path, 0, last)
    reverse(walk.path, last + 1, place)
    reverse(walk.path, 0, place)


class _Proof:
    """A `_Proof` tries to show that no tour has a longer shortest leg than the best one found."""

    def __init__(self, costs: Floats, run: Run) -> None:
        self.costs, self.run = costs, run
        self.rounds_at: Counter[float] = Counter()
        self.holds = False

    def attempt(self, shortest: float) -> bool:
        """Say whether `shortest` is proved optimal. Each value is tried once, when it stalls."""
        self.rounds_at[shortest] += 1
        has_time = self.run.remaining_s > _SCATTER.proof_s_per_leg * self.costs.size
        if self.rounds_at[shortest] == _SCATTER.stalled_rounds and has_time:
            self.holds = not may_hold_tour(self.costs > shortest)
        return self.holds


def may_hold_tour(usable: Bools) -> bool:
    """Say whether the `usable` legs, (stops, stops), can give each stop a way in and a way out.

    Where every leg can be used both ways, a tour and its reverse give each stop two of each, and
    asking for two rules out going there and straight back.
    """
    size = len(usable)
    usable = usable & ~np.eye(size, dtype=bool)
    degree = 2 if (usable == usable.T).all() else 1
    ends = np.full((1, size), degree, np.int32)
    blocks = [sparse.csr_array(block, dtype=np.int32) for block in (ends, usable, ends.T)]
    flow = sparse.block_diag(blocks, format="csr")
    # Source, stops left, stops reached and sink, in that order: each block feeds the next layer.
    nodes = 2 * size + 2
    graph = sparse.csr_array(
        (flow.data, flow.indices + 1, np.append(flow.indptr, flow.nnz).astype(flow.indptr.dtype)),
        shape=(nodes, nodes),
    )
    return bool(maximum_flow(graph, 0, nodes - 1).flow_value == degree * size)
