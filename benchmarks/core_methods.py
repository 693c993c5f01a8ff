"""The photo, covering and exact methods beside their theses' figures.

Name tables to print only those: `python -m benchmarks.core_methods photo exact`.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from statistics import mean, median

from benchmarks import reference
from benchmarks.reference import Case
from benchmarks.report import print_table
from planner import solve
from planner.methods.photo.generator import FAMILIES, generate

RUNS = 5
THESIS_GAPS_AT_17_NODES = (38, 66, 110, 4, 28, 29, 36, 18, 71, 29, 118, 28, 69)
"""The greedy heuristic's, in per cent, by family (Çal 2017, Table 4)."""
PROVED = ("berlin52", "kroA100", "ch150", "ftv70", "eil51-7", "st70-7", "kroA100-7", "S31", "M21")


def photo() -> None:
    times, table = [], []
    for family, published in zip(FAMILIES, THESIS_GAPS_AT_17_NODES, strict=True):
        small = mean(_greedy_gap(family, 17, seed) for seed in range(RUNS))
        problem = generate(family, 45).problem
        greedy, exact = solve(problem, "greedy"), solve(problem, "exact")
        times.append(exact.seconds)
        gaps = [100 * (cost / exact.cost - 1) for cost in (greedy.cost, greedy.bound or 0)]
        table.append([family, small, published, *gaps, exact.cost, exact.optimal, exact.seconds])
    header = ["Family", "Greedy gap %, 17 nodes", "Thesis", "Greedy gap %, 45 nodes"]
    header += ["Lower bound gap %", "Optimum", "Proved", "Seconds"]
    print_table(f"Photo-modified TSP ({RUNS} instances at 17 nodes, one at 45)", header, table)
    print(f"\nExact solver: median {median(times):.2f} s, longest {max(times):.2f} s.")


def covering_bee_colony() -> None:
    _compare("Covering salesman, bee colony", reference.covering(), "bee-colony", "abc")


def covering_genetic() -> None:
    _compare("Covering salesman, genetic algorithm", reference.covering(), "genetic", "ga")


def generalized() -> None:
    _compare("Generalized covering", reference.generalized_covering(), "bee-colony", "abc")


def exact() -> None:
    cases = [*reference.tsp(), *reference.covering(), *reference.generalized_covering()]

    def rows() -> Iterator[list[object]]:
        for case in (case for case in cases if case.name in PROVED):
            found = solve(case.load().problem, "exact", time_limit=20)
            yield [case.name, case.printed, found.cost, found.bound, found.optimal, found.seconds]

    header = ["Case", "Published", "Cost", "Bound", "Proved", "Seconds"]
    print_table("Exact solver, 20 s at most", header, rows())


def _greedy_gap(family: str, nodes: int, seed: int) -> float:
    problem = generate(family, nodes, seed).problem
    return 100 * (solve(problem, "greedy").cost / solve(problem, "exact").cost - 1)


def _compare(title: str, cases: Iterator[Case], method: str, column: str) -> None:
    """The small and medium cases, with the thesis's parameters and stopping rule."""
    results = []

    def rows() -> Iterator[list[object]]:
        for case in (case for case in cases if case.size <= 200):
            problem = case.load().problem
            runs = [solve(problem, method, kind=case.kind, seed=seed) for seed in range(RUNS)]
            best, seconds = min(run.cost for run in runs), mean(run.seconds for run in runs)
            ours = case.gap(mean(run.cost for run in runs))
            theirs = case.gap(float(case.row[f"{column}_mean"]))
            figures = [ours, theirs, seconds, float(case.row[f"{column}_seconds"])]
            results.append([case.reached(best), *figures])
            yield [case.name, case.printed, best, *figures]

    header = ["Case", "Published", f"Best of {RUNS}", "Mean gap %", "Thesis", "Seconds", "Thesis"]
    print_table(title, header, rows())
    reached, ours, theirs, seconds, thesis_seconds = zip(*results, strict=True)
    slower = sum(mine > thesis for mine, thesis in zip(seconds, thesis_seconds, strict=True))
    print(
        f"\nReached the published value on {sum(reached)} of {len(reached)}. "
        f"Mean gap {mean(ours):.3f} % (thesis {mean(theirs):.3f} %). "
        f"{mean(seconds):.2f} s a run (thesis {mean(thesis_seconds):.2f} s); slower on {slower}."
    )


TABLES = {f.__name__: f for f in (photo, covering_bee_colony, covering_genetic, generalized, exact)}


def main(names: Sequence[str] = ()) -> None:
    if unknown := set(names) - TABLES.keys():
        raise SystemExit(f"There is no table {min(unknown)}; choose from {', '.join(TABLES)}")
    for name in names or TABLES:
        TABLES[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
