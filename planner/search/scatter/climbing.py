"""Chains of tours that raise their shortest leg until none can do better."""

from __future__ import annotations

import numpy as np

from planner.arrays import Floats
from planner.methods.frames.chance import Rng, shuffle
from planner.methods.max_scatter.legs import legs_of
from planner.problem import Problem
from planner.run import Run
from planner.search.lockstep import chain_seeds, run_chains
from planner.search.scatter.moves import Walk, walk_on
from planner.search.scatter.proof import Proof
from planner.solution import Solution

_ROUND_WORK = 1_000_000
"""Steps x stops, since a step reads the whole tour."""
_STEPS_PER_STOP = 1000
_MOST_STEPS = 200_000
_FEWEST_ROUNDS = 10


def search_scatter(problem: Problem, run: Run) -> Solution:
    """Order every stop of one vehicle's trip so that its shortest leg is as long as possible.

    The search ends early, with `optimal` set, once it proves that no tour is better.
    """
    legs, seeds = legs_of(problem), chain_seeds(run)
    size = len(legs.stops)
    if size < 3:
        return legs.solution(np.arange(size), optimal=True)
    backwards = np.ascontiguousarray(legs.costs.T)
    chains = [_Climb(legs.costs, backwards, rng) for rng in seeds]
    proof = Proof(legs.costs, run)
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
