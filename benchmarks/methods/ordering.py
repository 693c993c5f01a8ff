"""The ant colony, the repairman and Tovya's heuristics, beside their theses."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import fmean

import numpy as np

from benchmarks import reference
from benchmarks.methods.lines import BESIDE_BEST, Line, beside_best, with_means
from benchmarks.methods.sample import Sample
from benchmarks.report import print_table
from planner import Motion, Problem, Travel, solve
from planner.methods.repairman.bounds import nearest_neighbour_bound
from planner.methods.repairman.latency import build_latency_table

COLONIES = {"mmas": "ant-colony", "mmas+2opt": "ant-colony-2opt", "mmas+3opt": "ant-colony-3opt"}
TOVYA = {
    "matrix-reduction": 7.7,
    "assignment-cuts": 7.1,
    "longest-path": 10.1,
    "height-insertion": 18.9,
}
"""The mean % above the optimum in Table 3.19a: five random problems each of 10 and 20 nodes."""


def ant_colony(sample: Sample) -> None:
    header = ["instance", "thesis", "best", "% over thesis", "% over optimum", "thesis's %", "s"]
    for label, method in COLONIES.items():
        print_table(
            f"{method}, best of {sample.runs}", header, with_means(_colony_lines(sample, label), 3)
        )


def _colony_lines(sample: Sample, label: str) -> Iterator[Line]:
    for case in sample.cases(c for c in reference.ant_colony() if c.row["method"] == label):
        best, optimum = sample.best(case, COLONIES[label]), case.figure("optimum_rounded")
        gaps = case.gap(best.cost), case.gap(best.cost, optimum), case.gap(case.best, optimum)
        yield case.name, case.best, best.cost, *gaps, best.seconds


def repairman(sample: Sample) -> None:
    own = sample.cases(case for case in reference.repairman() if case.row["thesis_best"])
    header = ["instance", "tree bound", "nearest neighbour", "thesis", "best", "% over"]
    print_table(
        f"genetic on the thesis's instances, best of {sample.runs}",
        [*header, "s", "thesis's s"],
        with_means((_repairman_line(sample, case) for case in own), 5),
    )
    others = (case for case in reference.repairman() if not case.row["thesis_best"])
    print_table(
        "genetic on TSPLIB, which the thesis did not run, one run",
        BESIDE_BEST,
        with_means((beside_best(case, "genetic") for case in sample.cases(others, 107)), 3),
    )


def _repairman_line(sample: Sample, case: reference.Case) -> Line:
    best, thesis = sample.best(case, "genetic"), case.figure("thesis_best")
    upper = nearest_neighbour_bound(build_latency_table(case.load().problem, "the bound"))
    seconds = best.seconds, case.figure("thesis_seconds")
    return case.name, best.bound, upper, thesis, best.cost, case.gap(best.cost, thesis), *seconds


def tovya(sample: Sample) -> None:
    print_table(
        "Tovya's four: mean % over the optimum",
        ["instances", *TOVYA],
        [
            ["the thesis's ten, of 10 and 20 nodes", *TOVYA.values()],
            ["random, of 10 and 18 nodes", *_mean_gaps(_random_tours(sample))],
            ["TSPLIB to 200 nodes, symmetric", *_mean_gaps(_tsplib_tours(sample, ""))],
            ["TSPLIB to 200 nodes, asymmetric", *_mean_gaps(_tsplib_tours(sample, "yes"))],
        ],
    )


def _random_tours(sample: Sample) -> Iterator[tuple[Problem, float]]:
    rng = np.random.default_rng(0)
    for nodes in sample.first([10, 18] * 20):
        problem = Problem(Travel(motion=Motion(rng.random((nodes, 2)))))
        yield problem, solve(problem, "brute-force").cost


def _tsplib_tours(sample: Sample, asymmetric: str) -> Iterator[tuple[Problem, float]]:
    cases = (case for case in reference.tsp() if case.row["asymmetric"] == asymmetric)
    for case in sample.cases(cases, 200):
        # One wrong leg of brg180 costs five optimal tours, and would swamp the mean.
        if case.name != "brg180":
            yield case.load().problem, case.best


def _mean_gaps(optima: Iterator[tuple[Problem, float]]) -> list[float]:
    ratios = [[solve(problem, name).cost / best for name in TOVYA] for problem, best in optima]
    return [100 * (fmean(column) - 1) for column in zip(*ratios, strict=True)]


def multi_depot(sample: Sample) -> None:
    print_table(
        "Tovya's transformation on Cordeau's instances without limits: % over the best of the four",
        ["instance", "best", *TOVYA],
        with_means(_multi_depot_lines(sample), 2),
    )


def _multi_depot_lines(sample: Sample) -> Iterator[Line]:
    cases = reference.multi_depot(no_limits=True)
    for case in sample.cases(case for case in cases if case.row["max_route_length"] == "0"):
        costs = [solve(case.load().problem, name, kind=case.kind).cost for name in TOVYA]
        yield case.name, min(costs), *(case.gap(cost, min(costs)) for cost in costs)


TABLES = {
    "ant-colony": ant_colony,
    "tovya": tovya,
    "multi-depot": multi_depot,
    "repairman": repairman,
}
