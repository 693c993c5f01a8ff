"""The ant colony, the repairman, Tovya's heuristics and the relative distances, beside the theses.

python -m benchmarks.classic_methods [TABLE ...]
"""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np

from benchmarks import reference
from benchmarks.report import print_table
from planner import Motion, Problem, Solution, Travel, Vehicle, evaluate, read_instance, solve
from planner.methods.repairman.bounds import nearest_neighbour_bound
from planner.methods.repairman.latency import calls_of

Line = Sequence[object]

RUNS = 5
LARGEST = 201
"""In nodes: 200 stops and a start."""
COLONIES = {"mmas": "ant-colony", "mmas+2opt": "ant-colony-2opt", "mmas+3opt": "ant-colony-3opt"}
TOVYA = {
    "matrix-reduction": 7.7,
    "assignment-cuts": 7.1,
    "longest-path": 10.1,
    "height-insertion": 18.9,
}
"""The mean % above the optimum in Table 3.19a: five random problems each of 10 and 20 nodes."""
START_SETS = 50


def ant_colony() -> None:
    header = ["instance", "thesis", "best", "% over thesis", "% over optimum", "thesis's %", "s"]
    for label, method in COLONIES.items():
        print_table(f"{method}, best of {RUNS}", header, _with_means(_colony_lines(label), 3))


def _colony_lines(label: str) -> Iterator[Line]:
    for case in reference.ant_colony():
        if case.row["method"] == label and case.size <= LARGEST:
            best, optimum = _best(case, COLONIES[label]), case.figure("optimum_rounded")
            gaps = case.gap(best.cost), case.gap(best.cost, optimum), case.gap(case.best, optimum)
            yield case.name, case.best, best.cost, *gaps, best.seconds


def repairman() -> None:
    cases = [case for case in reference.repairman() if case.size <= LARGEST]
    print_table(
        f"genetic on the thesis's instances, best of {RUNS}",
        [
            "instance",
            "tree bound",
            "nearest neighbour",
            "thesis",
            "best",
            "% over",
            "s",
            "thesis's s",
        ],
        _with_means(map(_repairman_line, [case for case in cases if case.row["thesis_best"]]), 5),
    )
    small = [case for case in cases if not case.row["thesis_best"] and case.size <= 107]
    print_table(
        "genetic on TSPLIB, which the thesis did not run, one run",
        ["instance", "best known", "found", "% over", "s"],
        _with_means((_beside_best(case, "genetic") for case in small), 3),
    )


def _repairman_line(case: reference.Case) -> Line:
    best, thesis = _best(case, "genetic"), case.figure("thesis_best")
    upper = nearest_neighbour_bound(calls_of(case.load().problem, "the bound"))
    seconds = best.seconds, case.figure("thesis_seconds")
    return case.name, best.bound, upper, thesis, best.cost, case.gap(best.cost, thesis), *seconds


def tovya() -> None:
    print_table(
        "Tovya's four: mean % over the optimum",
        ["instances", *TOVYA],
        [
            ["the thesis's ten, of 10 and 20 nodes", *TOVYA.values()],
            ["20 random each of 10 and 18 nodes", *_mean_gaps(_random_tours())],
            ["TSPLIB to 200 nodes, symmetric", *_mean_gaps(_tsplib_tours(""))],
            ["TSPLIB to 200 nodes, asymmetric", *_mean_gaps(_tsplib_tours("yes"))],
        ],
    )


def _random_tours() -> Iterator[tuple[Problem, float]]:
    rng = np.random.default_rng(0)
    for nodes in [10, 18] * 20:
        problem = Problem(Travel(motion=Motion(rng.random((nodes, 2)))))
        yield problem, solve(problem, "brute-force").cost


def _tsplib_tours(asymmetric: str) -> Iterator[tuple[Problem, float]]:
    for case in reference.tsp():
        # One wrong leg of brg180 costs five optimal tours, and would swamp the mean.
        if case.size <= 200 and case.row["asymmetric"] == asymmetric and case.name != "brg180":
            yield case.load().problem, case.best


def _mean_gaps(optima: Iterator[tuple[Problem, float]]) -> list[float]:
    ratios = [[solve(problem, name).cost / best for name in TOVYA] for problem, best in optima]
    return [100 * (fmean(column) - 1) for column in zip(*ratios, strict=True)]


def multi_depot() -> None:
    print_table(
        "Tovya's transformation on Cordeau's instances without limits: % over the best of the four",
        ["instance", "best", *TOVYA],
        _with_means(_multi_depot_lines(), 2),
    )


def _multi_depot_lines() -> Iterator[Line]:
    for case in reference.multi_depot(no_limits=True):
        if case.size <= LARGEST and case.row["max_route_length"] == "0":
            costs = [solve(case.load().problem, name, kind=case.kind).cost for name in TOVYA]
            yield case.name, min(costs), *(case.gap(cost, min(costs)) for cost in costs)


def relative_distance() -> None:
    print_table(
        "relative-distance on ulysses16, open paths",
        ["starts", "optimum", "found", "% over"],
        _with_means(_ulysses_lines(), 3),
    )
    print_table(
        f"relative-distance, best of {START_SETS} random sets of starts; the thesis's are unlisted",
        ["instance", "salesmen", "rival", "thesis", "found", "% over thesis"],
        _with_means(_free_start_lines(), 5),
    )
    cases = [case for case in reference.minmax_mtsp() if case.size <= LARGEST]
    print_table(
        "relative-distance on closed min-max tours, which the thesis did not run",
        ["instance", "best known", "found", "% over", "s"],
        _with_means((_beside_best(case, "relative-distance") for case in cases), 3),
    )


def _ulysses_lines() -> Iterator[Line]:
    examples = {example["id"]: example for example in reference.worked_examples()["examples"]}
    travel = Travel(motion=Motion(np.array(examples["erguven-ulysses16"]["coordinates"])))
    for scenario in examples["erguven-ulysses16"]["scenarios"]:
        problem = _open_paths(travel, [start - 1 for start in scenario["starts"]])
        optimum, found = (solve(problem, m).cost for m in ("brute-force", "relative-distance"))
        yield scenario["starts"], optimum, found, 100 * (found / optimum - 1)


def _free_start_lines() -> Iterator[Line]:
    for row in reference.rows("relative_distance"):
        if row["source"] in ("Table 5.10", "Table 5.11", "Table 5.12"):
            distance = "exact" if row["distance"].startswith("euclidean") else None
            file, salesmen = reference.tsplib_file(row["instance"]), int(row["salesmen"])
            travel = read_instance(file, "tsp", distance=distance).problem.travel
            if len(travel) <= LARGEST:
                found, thesis = _best_starts(travel, salesmen), float(row["rda_total"])
                rival, gap = float(row["baseline_total"]), 100 * (found / thesis - 1)
                yield row["instance"], salesmen, rival, thesis, found, gap


def _best_starts(travel: Travel, salesmen: int) -> float:
    rng = np.random.default_rng(0)
    sets = (rng.choice(len(travel), salesmen, replace=False).tolist() for _ in range(START_SETS))
    return min(solve(_open_paths(travel, starts), "relative-distance").cost for starts in sets)


def usa13509() -> None:
    print_table(
        "relative-distance on usa13509: 10 open paths from city 1; the thesis took 1214 s",
        ["objective", "total", "makespan", "s"],
        map(_usa_line, ["total", "makespan"]),
    )


def _usa_line(objective: str) -> Line:
    file = reference.tsplib_file("usa13509")
    problem = read_instance(file, "mtsp", salesmen=10, open=True, objective=objective).problem
    solution = solve(problem, "relative-distance")
    lengths = evaluate(problem, solution.trips).durations
    return objective, round(sum(lengths)), round(max(lengths)), solution.seconds


def _open_paths(travel: Travel, starts: Sequence[int]) -> Problem:
    return Problem(travel, [Vehicle(start, None, required=True) for start in starts])


def _best(case: reference.Case, method: str) -> Solution:
    problem = case.load().problem
    runs = (solve(problem, method, kind=case.kind, seed=seed) for seed in range(RUNS))
    return min(runs, key=lambda solution: solution.cost)


def _beside_best(case: reference.Case, method: str) -> Line:
    solution = solve(case.load().problem, method, kind=case.kind)
    return case.name, case.best, solution.cost, case.gap(solution.cost), solution.seconds


def _with_means(lines: Iterator[Line], first: int) -> Iterator[Line]:
    """`lines`, and then the means of their columns from `first` on."""
    columns = []
    for line in lines:
        columns.append(line[first:])
        yield line
    yield f"mean of {len(columns)}", *[None] * (first - 1), *np.array(columns, float).mean(axis=0)


TABLES = {
    table.__name__: table
    for table in (ant_colony, repairman, tovya, multi_depot, relative_distance, usa13509)
}


def main(tables: Sequence[str] = ()) -> None:
    if unknown := set(tables) - set(TABLES):
        raise SystemExit(f"No table is called {min(unknown)}; choose from {', '.join(TABLES)}")
    for name in tables or TABLES:
        TABLES[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
