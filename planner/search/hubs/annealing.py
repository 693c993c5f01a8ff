"""Chains that ruin and recreate the cycles and their loop, and accept by annealing."""

from __future__ import annotations

import numpy as np

from planner.arrays import Ints
from planner.methods.frames.chance import Rng, shuffle
from planner.methods.interconnected.cycles import copy_cycles, new_cycles, solution_of
from planner.methods.interconnected.network import Network, network_of
from planner.problem import Problem
from planner.run import Run
from planner.search.hubs.moves import Work, anneal, recreate
from planner.search.lockstep import chain_seeds, run_chains
from planner.solution import Solution

_NEIGHBOURS = 64
_ROUND_STEPS = 2000
_STEPS_PER_STOP = 500
_MOST_STEPS = 200_000
_FIRST_HEAT, _LAST_HEAT = 0.6, 0.02
"""In mean legs of the best solution."""
_PACKING_TRIES = 100


def search_hubs(problem: Problem, run: Run) -> Solution:
    """Choose the hubs, their loop and their cycles, at the least total cost.

    Every stop that covers a target is visited. A candidate that covers none is visited only as a
    hub. The vehicles may have one capacity in common, and no other limit.
    """
    network = network_of(problem)
    neighbours = _neighbours(network)
    chains = [_Annealing(network, neighbours, rng) for rng in chain_seeds(run)]
    packed = [chain for chain in chains if chain.packed]
    steps = min(_STEPS_PER_STOP * len(network.stops), _MOST_STEPS)
    interrupted = bool(packed) and run_chains(run, packed, steps / _ROUND_STEPS)
    winner = min(packed or chains, key=lambda chain: chain.best.cost[0])
    return solution_of(problem, network, winner.best, interrupted)


class _Annealing:
    """One chain, from a random start of its own."""

    def __init__(self, network: Network, neighbours: Ints, rng: Rng) -> None:
        size = len(network.stops)
        self.network, self.rng = network, rng
        spares = np.flatnonzero(~network.required)
        self.work = Work(neighbours, spares, np.zeros(size, np.int64), np.zeros(size, np.int64))
        self.packed = any(self._build() for _ in range(_PACKING_TRIES))
        self.current, self.trial = new_cycles(size), new_cycles(size)
        copy_cycles(self.best, self.current)
        copy_cycles(self.best, self.trial)
        self._anneal(0, 0.0)

    def advance(self, share: float) -> None:
        mean_leg = self.best.cost[0] / (len(self.network.stops) + self.network.hub_count)
        self._anneal(_ROUND_STEPS, mean_leg * _FIRST_HEAT * (_LAST_HEAT / _FIRST_HEAT) ** share)

    def _anneal(self, steps: int, heat: float) -> None:
        solutions = self.best, self.current, self.trial
        anneal(self.network, solutions, self.work, steps, heat, self.rng)

    def _build(self) -> bool:
        """Insert the stops, those of most demand first. False if one finds no room."""
        network, stops = self.network, np.flatnonzero(self.network.required)
        shuffle(self.rng, stops, len(stops))
        self.work.removed[: len(stops)] = stops[np.argsort(-network.demands[stops], kind="stable")]
        self.best = new_cycles(len(network.stops))
        return recreate(network, self.best, self.work, len(stops), network.hub_count, self.rng)


def _neighbours(network: Network) -> Ints:
    apart = network.costs + network.costs.T
    np.fill_diagonal(apart, -1)
    count = min(_NEIGHBOURS, len(apart))
    nearest = np.sort(np.argpartition(apart, count - 1)[:, :count])
    order = np.argsort(np.take_along_axis(apart, nearest, 1), kind="stable")
    return np.take_along_axis(nearest, order, 1)
