"""The default search for the scatter objective: raise the shortest leg until none can do better."""

from __future__ import annotations

from collections import Counter

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from planner.arrays import Bools, Floats
from planner.methods.frames.chance import Rng, shuffle
from planner.methods.scatter.legs import Legs
from planner.problem import Problem
from planner.run import Run
from planner.search.chains import chain_seeds, run_chains
from planner.search.scatter_moves import Walk, walk_on
from planner.solution import Solution

_ROUND_WORK = 1_000_000
"""Steps x stops, since a step reads the whole tour."""
_STEPS_PER_STOP = 1000
_MOST_STEPS = 200_000
_FEWEST_ROUNDS = 10
_STALLED_ROUNDS = 3
_PROOF_S_PER_LEG = 3e-7


def search_scatter(problem: Problem, run: Run) -> Solution:
    """Order every stop of one vehicle's trip so that its shortest leg is as long as possible.

    The search ends early, with `optimal` set, once it proves that no tour is better.
    """
    legs, seeds = Legs.of(problem), chain_seeds(run)
    size = len(legs.stops)
    if size < 3:
        return legs.solution(np.arange(size), optimal=True)
    backwards = np.ascontiguousarray(legs.costs.T)
    chains = [_Climb(legs.costs, backwards, rng) for rng in seeds]
    proof = _Proof(legs.costs, run)
    interrupted = run_chains(
        run,
        chains,
        max(min(_STEPS_PER_STOP * size, _MOST_STEPS) * size / _ROUND_WORK, _FEWEST_ROUNDS),
        solved=lambda: proof.attempt(max(chain.shortest for chain in chains)),
    )
    winner = max(chains, key=lambda chain: chain.shortest)
    return legs.solution(winner.walk.best, interrupted, proof.holds)


class _Climb:
    """One chain, from a random tour of its own."""

    def __init__(self, forwards: Floats, backwards: Floats, rng: Rng) -> None:
        self.forwards, self.backwards, self.rng = forwards, backwards, rng
        tour = np.arange(len(forwards))
        shuffle(rng, tour, len(tour))
        self.walk = Walk(tour.copy(), np.array([-np.inf]), tour, tour.copy(), tour.copy())
        walk_on(forwards, backwards, self.walk, 1, rng)

    @property
    def shortest(self) -> float:
        return float(self.walk.shortest[0])

    def advance(self, share: float) -> None:
        steps = _ROUND_WORK // (len(self.forwards) + 20)
        walk_on(self.forwards, self.backwards, self.walk, steps, self.rng)


class _Proof:
    """Tries once, for each value at which the search stalls, to show that none is higher."""

    def __init__(self, costs: Floats, run: Run) -> None:
        self.costs, self.run = costs, run
        self.rounds_at: Counter[float] = Counter()
        self.holds = False

    def attempt(self, shortest: float) -> bool:
        self.rounds_at[shortest] += 1
        has_time = self.run.remaining_s > _PROOF_S_PER_LEG * self.costs.size
        if self.rounds_at[shortest] == _STALLED_ROUNDS and has_time:
            self.holds = not may_hold_tour(self.costs > shortest)
        return self.holds


def may_hold_tour(usable: Bools) -> bool:
    """False if the usable legs cannot even give each stop its way in and its way out.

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
