"""Lines that several tables print."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.reference import Case
from planner import solve

Line = Sequence[object]

BESIDE_BEST = ["instance", "best known", "found", "% over", "s"]


def beside_best(case: Case, method: str) -> Line:
    solution = solve(case.load().problem, method, kind=case.kind)
    return case.name, case.best, solution.cost, case.gap(solution.cost), solution.seconds


def with_means(lines: Iterator[Line], first: int) -> Iterator[Line]:
    """`lines`, and then the means of their columns from `first` on."""
    columns = []
    for line in lines:
        columns.append(line[first:])
        yield line
    yield f"mean of {len(columns)}", *[None] * (first - 1), *np.array(columns, float).mean(axis=0)
