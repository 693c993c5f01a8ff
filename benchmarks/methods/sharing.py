"""The relative distances approach, beside its thesis."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks import reference
from benchmarks.methods.lines import BESIDE_BEST, Line, beside_best, with_means
from benchmarks.methods.sample import MOST_NODES, Sample
from benchmarks.report import print_table
from planner import Motion, Problem, Travel, Vehicle, evaluate, read_instance, solve

START_SETS = 50


def relative_distance(sample: Sample) -> None:
    print_table(
        "relative-distance on ulysses16, open paths",
        ["starts", "optimum", "found", "% over"],
        with_means(_ulysses_lines(sample), 3),
    )
    print_table(
        f"relative-distance, best of {START_SETS} random sets of starts; the thesis's are unlisted",
        ["instance", "salesmen", "rival", "thesis", "found", "% over thesis"],
        with_means(_free_start_lines(sample), 5),
    )
    cases = sample.cases(reference.minmax_mtsp())
    print_table(
        "relative-distance on closed min-max tours, which the thesis did not run",
        BESIDE_BEST,
        with_means((beside_best(case, "relative-distance") for case in cases), 3),
    )


def _ulysses_lines(sample: Sample) -> Iterator[Line]:
    examples = {example["id"]: example for example in reference.worked_examples()["examples"]}
    travel = Travel(motion=Motion(np.array(examples["erguven-ulysses16"]["coordinates"])))
    for scenario in sample.first(examples["erguven-ulysses16"]["scenarios"]):
        problem = _open_paths(travel, [start - 1 for start in scenario["starts"]])
        optimum, found = (solve(problem, m).cost for m in ("brute-force", "relative-distance"))
        yield scenario["starts"], optimum, found, 100 * (found / optimum - 1)


def _free_start_lines(sample: Sample) -> Iterator[Line]:
    sources = ("Table 5.10", "Table 5.11", "Table 5.12")
    rows = (row for row in reference.rows("relative_distance") if row["source"] in sources)
    for row in sample.first(rows):
        distance = "exact" if row["distance"].startswith("euclidean") else None
        file, salesmen = reference.tsplib_file(row["instance"]), int(row["salesmen"])
        travel = read_instance(file, "tsp", distance=distance).problem.travel
        if len(travel) <= MOST_NODES:
            found, thesis = _best_starts(travel, salesmen), float(row["rda_total"])
            rival, gap = float(row["baseline_total"]), 100 * (found / thesis - 1)
            yield row["instance"], salesmen, rival, thesis, found, gap


def _best_starts(travel: Travel, salesmen: int) -> float:
    rng = np.random.default_rng(0)
    sets = (rng.choice(len(travel), salesmen, replace=False).tolist() for _ in range(START_SETS))
    return min(solve(_open_paths(travel, starts), "relative-distance").cost for starts in sets)


def usa13509(sample: Sample) -> None:
    print_table(
        "relative-distance on usa13509: 10 open paths from city 1; the thesis took 1214 s",
        ["objective", "total", "makespan", "s"],
        map(_usa_line, ["total"] if sample.quick else ["total", "makespan"]),
    )


def _usa_line(objective: str) -> Line:
    file = reference.tsplib_file("usa13509")
    problem = read_instance(file, "mtsp", salesmen=10, open=True, objective=objective).problem
    solution = solve(problem, "relative-distance")
    lengths = evaluate(problem, solution.trips).durations
    return objective, round(sum(lengths)), round(max(lengths)), solution.seconds


def _open_paths(travel: Travel, starts: Sequence[int]) -> Problem:
    return Problem(travel, [Vehicle(start, None, required=True) for start in starts])


TABLES = {"mtsp": relative_distance, "usa13509": usa13509}
