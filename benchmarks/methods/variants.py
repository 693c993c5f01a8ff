"""Five variants from Pandiri 2019: his methods, and the default search, beside his figures.

Gaps are in per cent, and a negative one is better than published. The runs of a row end early once
one equals the published value. "Seconds" is the longest run's time, without compilation.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from statistics import fmean
from typing import NamedTuple

from benchmarks import reference
from benchmarks.methods.lines import Line
from benchmarks.methods.sample import Sample
from benchmarks.reference import Case
from benchmarks.report import print_table
from planner import solve


class Table(NamedTuple):
    cases: Callable[[], Iterable[Case]]
    stride: int
    """Shares no factor with the rows of one instance, so that the sample has every scenario."""
    methods: dict[str, str]
    """Each method's column of published best values."""
    time_limit: Callable[[Case], float | None] = lambda case: None
    one_run: bool = False
    most_nodes: int = 200


_SEARCH = {"search": "best_published"}
_VARIANTS = {
    "k-tsp": Table(
        reference.k_tsp,
        11,
        {
            "gvns": "gvns_short_best",
            "hyper-heuristic": "hh_rand_short_best",
            "hyper-heuristic-greedy": "hh_greedy_short_best",
        },
    ),
    "k-tsp-timed": Table(
        reference.k_tsp,
        11,
        {"hyper-heuristic-greedy": "hh_greedy_short_best"},
        lambda case: 0.05 * case.size,  # As in the thesis's short runs.
    ),
    "family": Table(
        reference.family,
        1,
        {
            "hyper-heuristic": "hh_random_best",
            "hyper-heuristic-greedy": "hh_greedy_best",
            "hyper-heuristic-rand2": "hh_rand2_best",
        },
        lambda case: 0.01 * case.size,  # As in the thesis.
    ),
    "colored": Table(reference.colored, 1, {"bee-colony": "abc_best"}),
    "interconnected": Table(reference.interconnected, 27, {"bee-colony": "hh_abc_best"}),
    "max-scatter": Table(reference.max_scatter, 3, {"iterated-local-search": "h1h2_best"}),
    "interconnected-search": Table(
        reference.interconnected, 22, _SEARCH, one_run=True, most_nodes=1002
    ),
    "max-scatter-search": Table(reference.max_scatter, 1, _SEARCH, one_run=True, most_nodes=1002),
}


def _print(name: str, sample: Sample) -> None:
    header = [
        "instance",
        "cost",
        "published",
        "gap",
        "gap to best",
        "thesis gap to best",
        "Seconds",
    ]
    table = _VARIANTS[name]
    cases = sample.cases(table.cases(), table.most_nodes, table.stride)
    rows = sum(case.size <= table.most_nodes for case in table.cases())
    runs = 1 if table.one_run else sample.runs
    for method in table.methods:
        title = f"{name}, {method}: best of {runs}, on {len(cases)} of {rows} rows"
        print_table(title, header, _lines(table, method, runs, cases))


def _lines(table: Table, method: str, runs: int, cases: Sequence[Case]) -> Iterator[Line]:
    figures = []
    for case in cases:
        # No published value can beat the best, except by the misprints that `best` has mended.
        published = max(float(case.row[table.methods[method]]), case.best, key=case.gap)
        costs, times = zip(*_runs(table, method, runs, case, published), strict=True)
        cost, seconds = min(costs, key=case.gap), max(times)
        figures.append([case.gap(cost, published), case.gap(cost), case.gap(published), seconds])
        yield [case.name, cost, published, *figures[-1]]
    yield ["mean", None, None, *map(fmean, zip(*figures, strict=True))]
    yield ["worst", None, None, *map(max, zip(*figures, strict=True))]


def _runs(
    table: Table, method: str, runs: int, case: Case, enough: float
) -> Iterator[tuple[float, float]]:
    problem, limit = case.load().problem, table.time_limit(case)
    for seed in range(runs):
        found = solve(problem, method, kind=case.kind, seed=seed, time_limit=limit)
        yield found.cost, found.seconds
        if case.gap(round(found.cost, 2), enough) <= 0:
            return


TABLES = {name: partial(_print, name) for name in _VARIANTS}
