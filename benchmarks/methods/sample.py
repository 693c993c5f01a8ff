"""How much of a table is run."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, TypeVar

from benchmarks.reference import Case
from planner import Solution, solve

Item = TypeVar("Item")

MOST_NODES = 201
"""200 stops and a start."""
_RUNS = 5
_QUICK_ROWS = 2


class Sample(NamedTuple):
    quick: bool = False
    whole: bool = False

    @property
    def runs(self) -> int:
        return 1 if self.quick else _RUNS

    def cases(
        self, cases: Iterable[Case], most_nodes: int = MOST_NODES, stride: int = 1
    ) -> list[Case]:
        """Of the cases that are small enough, every `stride`-th, counted from the last."""
        fitting = [case for case in cases if case.size <= most_nodes]
        if self.quick:
            return self.first(sorted(fitting, key=lambda case: case.size))
        return fitting if self.whole else fitting[::-stride][::-1]

    def first(self, items: Iterable[Item]) -> list[Item]:
        return list(items)[: _QUICK_ROWS if self.quick else None]

    def solutions(self, case: Case, method: str) -> list[Solution]:
        problem = case.load().problem
        return [solve(problem, method, kind=case.kind, seed=seed) for seed in range(self.runs)]

    def best(self, case: Case, method: str) -> Solution:
        return min(self.solutions(case, method), key=lambda solution: solution.cost)
