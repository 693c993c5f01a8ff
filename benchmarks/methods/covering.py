"""The photo, covering and exact methods, beside their theses."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import mean, median

from benchmarks import reference
from benchmarks.methods.lines import Line
from benchmarks.methods.sample import Sample
from benchmarks.reference import Case
from benchmarks.report import print_table
from planner import solve
from planner.methods.photo.generator import FAMILIES, generate

THESIS_GAPS_AT_17_NODES = (38, 66, 110, 4, 28, 29, 36, 18, 71, 29, 118, 28, 69)
"""The greedy heuristic's, in per cent, by family (Çal 2017, Table 4)."""
EXACT_CASES = (
    "berlin52",
    "kroA100",
    "ch150",
    "ftv70",
    "eil51-7",
    "st70-7",
    "kroA100-7",
    "S31",
    "M21",
)


def photo(sample: Sample) -> None:
    times, table = [], []
    for family, published in sample.first(zip(FAMILIES, THESIS_GAPS_AT_17_NODES, strict=True)):
        small = mean(_greedy_gap(family, 17, seed) for seed in range(sample.runs))
        problem = generate(family, 45).problem
        greedy, exact = solve(problem, "greedy"), solve(problem, "exact")
        times.append(exact.seconds)
        gaps = [100 * (cost / exact.cost - 1) for cost in (greedy.cost, greedy.bound or 0)]
        table.append([family, small, published, *gaps, exact.cost, exact.optimal, exact.seconds])
    header = ["Family", "Greedy gap %, 17 nodes", "Thesis", "Greedy gap %, 45 nodes"]
    header += ["Lower bound gap %", "Optimum", "Proved", "Seconds"]
    print_table(
        f"Photo-modified TSP ({sample.runs} instances at 17 nodes, one at 45)", header, table
    )
    print(f"\nExact solver: median {median(times):.2f} s, longest {max(times):.2f} s.")


def covering(sample: Sample) -> None:
    _compare(sample, "Covering salesman, bee colony", reference.covering(), "bee-colony", "abc")
    _compare(sample, "Covering salesman, genetic algorithm", reference.covering(), "genetic", "ga")


def generalized_covering(sample: Sample) -> None:
    _compare(sample, "Generalized covering", reference.generalized_covering(), "bee-colony", "abc")


def exact(sample: Sample) -> None:
    cases = [*reference.tsp(), *reference.covering(), *reference.generalized_covering()]

    def rows() -> Iterator[Line]:
        for case in sample.cases(case for case in cases if case.name in EXACT_CASES):
            found = solve(case.load().problem, "exact", time_limit=20)
            yield [case.name, case.printed, found.cost, found.bound, found.optimal, found.seconds]

    header = ["Case", "Published", "Cost", "Bound", "Proved", "Seconds"]
    print_table("Exact solver, 20 s at most", header, rows())


def _greedy_gap(family: str, nodes: int, seed: int) -> float:
    problem = generate(family, nodes, seed).problem
    return 100 * (solve(problem, "greedy").cost / solve(problem, "exact").cost - 1)


def _compare(sample: Sample, title: str, cases: Iterator[Case], method: str, column: str) -> None:
    """The small and medium cases, with the thesis's parameters and stopping rule."""
    results = []

    def rows() -> Iterator[Line]:
        for case in sample.cases(cases, 200):
            runs = sample.solutions(case, method)
            best, seconds = min(run.cost for run in runs), mean(run.seconds for run in runs)
            ours = case.gap(mean(run.cost for run in runs))
            theirs = case.gap(float(case.row[f"{column}_mean"]))
            figures = [ours, theirs, seconds, float(case.row[f"{column}_seconds"])]
            results.append([case.reached(best), *figures])
            yield [case.name, case.printed, best, *figures]

    header = [
        "Case",
        "Published",
        f"Best of {sample.runs}",
        "Mean gap %",
        "Thesis",
        "Seconds",
        "Thesis",
    ]
    print_table(title, header, rows())
    reached, ours, theirs, seconds, thesis_seconds = zip(*results, strict=True)
    slower = sum(mine > thesis for mine, thesis in zip(seconds, thesis_seconds, strict=True))
    print(
        f"\nReached the published value on {sum(reached)} of {len(reached)}. "
        f"Mean gap {mean(ours):.3f} % (thesis {mean(theirs):.3f} %). "
        f"{mean(seconds):.2f} s a run (thesis {mean(thesis_seconds):.2f} s); slower on {slower}."
    )


TABLES = {
    "photo": photo,
    "covering": covering,
    "generalized-covering": generalized_covering,
    "exact": exact,
}
