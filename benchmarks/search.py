"""The default search beside published values and its peers, and on the shapes of missions.

    python -m benchmarks.search [ROW ...] [--every N] [--peers] [--ortools PYTHON] [--cases]

Each instance is solved once, with the default seed, on all cores. The peers use one core each, so
they run side by side when the search has finished a row.
"""

from __future__ import annotations

import argparse
import resource
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import repeat
from math import inf
from multiprocessing import get_context
from statistics import mean

from benchmarks import peers, reference
from benchmarks.mission_shapes import SHAPES
from benchmarks.reference import Case
from benchmarks.report import print_table
from planner import Instance, solve
from planner.cores import usable_cores
from planner.methods.photo.generator import FAMILIES, generate

Peer = Callable[[Instance, float], float]


@dataclass(frozen=True)
class Row:
    """A row of the table is a set of instances, and the seconds that each is given."""

    cases: Callable[[], Iterable[Case]]
    seconds: float
    only: Callable[[Case], object] = lambda case: True
    peers: tuple[str, ...] = ()


def _photo() -> Iterator[Case]:
    """The reference is the optimum, as the exact solver proves it."""
    for family in FAMILIES:
        load = partial(generate, family, 45)
        exact = solve(load().problem, "exact")
        assert exact.optimal
        yield Case(family, "photo", 45, f"{exact.cost:.2f}", {}, load)


_TOUR_PEERS = ("LKH", "OR-Tools")
ROWS = {
    "covering-small": Row(reference.covering, 1, lambda c: c.row["size"] != "large"),
    "covering-large": Row(reference.covering, 10, lambda c: c.row["size"] == "large"),
    "generalized-small": Row(reference.generalized_covering, 1, lambda c: c.name[0] != "L"),
    "generalized-large": Row(reference.generalized_covering, 10, lambda c: c.name[0] == "L"),
    "photo": Row(_photo, 1),
    "tsp": Row(
        reference.tsp,
        10,
        lambda c: not c.row["asymmetric"] and 100 <= c.size <= 1002,
        _TOUR_PEERS,
    ),
    "asymmetric": Row(reference.tsp, 10, lambda c: c.row["asymmetric"], _TOUR_PEERS),
    "min-max": Row(reference.minmax_mtsp, 10, lambda c: c.row["set"] == "I"),
    "multi-depot": Row(reference.multi_depot, 10, peers=("PyVRP",)),
    "repairman": Row(reference.repairman, 5, lambda c: c.size <= 107),
    "k-tsp": Row(reference.k_tsp, 10, lambda c: c.size <= 1002),
    "family": Row(reference.family, 10),
    "colored": Row(reference.colored, 10),
}


def _measure(name: str, options: argparse.Namespace) -> list[object]:
    row, rivals = ROWS[name], _peers(ROWS[name], options)
    seconds = options.seconds or row.seconds
    cases = sorted(filter(row.only, row.cases()), key=lambda case: case.size, reverse=True)
    sample = cases[options.first :: options.every]
    instances = [case.load() for case in sample]
    costs = {"search": [_search(instance, seconds) for instance in instances]}
    with ProcessPoolExecutor(usable_cores(), get_context("spawn")) as pool:
        started = {
            solver: pool.map(peer, instances, repeat(seconds)) for solver, peer in rivals.items()
        }
        costs |= {solver: list(found) for solver, found in started.items()}
    gaps = {solver: list(map(Case.printed_gap, sample, own)) for solver, own in costs.items()}
    for number, case in enumerate(sample if options.cases else ()):
        figures = ", ".join(f"{solver} {own[number]:+z.3f} %" for solver, own in gaps.items())
        print(f"  {case.name}: {figures}", flush=True)
    reached = sum(map(Case.reached, sample, costs["search"]))
    ours = gaps.pop("search")
    return [
        *(name, f"{len(sample)} of {len(cases)}", f"{seconds:g}", reached, mean(ours), max(ours)),
        ", ".join(f"{solver} {mean(own):z.2f}" for solver, own in gaps.items()),
    ]


def _search(instance: Instance, seconds: float) -> float:
    solution = solve(instance.problem, time_limit=seconds)
    return inf if solution.shortfall else instance.cost(solution)


def _peers(row: Row, options: argparse.Namespace) -> dict[str, Peer]:
    offered: dict[str, Peer] = {"LKH": peers.lkh, "PyVRP": peers.pyvrp} if options.peers else {}
    if options.ortools:
        offered["OR-Tools"] = partial(peers.ortools, options.ortools)
    return {name: peer for name, peer in offered.items() if name in row.peers}


def _shapes() -> Iterator[Sequence[object]]:
    for name, build in SHAPES.items():
        problem = build()
        solution = solve(problem)
        visits = sum(len(trip.stops) for trip in solution.trips)
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        sizes = (problem.stop_count, problem.target_count, visits, len(solution.trips))
        yield name, *sizes, solution.cost, solution.shortfall, solution.seconds, peak_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"of {', '.join(ROWS)}, shapes; all by default")
    parser.add_argument("--every", type=int, default=1, help="take every Nth, largest first")
    parser.add_argument("--first", type=int, default=0, help="how many to skip before the first")
    parser.add_argument("--seconds", type=float, help="in place of each row's own time")
    parser.add_argument("--peers", action="store_true", help="also run LKH (elkai) and PyVRP")
    parser.add_argument("--ortools", metavar="PYTHON", help="an interpreter that has OR-Tools")
    parser.add_argument("--cases", action="store_true", help="print each instance's gap")
    options = parser.parse_args()
    names = options.rows or [*ROWS, "shapes"]
    if unknown := set(names) - {*ROWS, "shapes"}:
        parser.error(f"there is no row {', '.join(sorted(unknown))}")
    if tables := [name for name in names if name in ROWS]:
        header = ("Row", "Instances", "Seconds", "Reached", "Mean gap %", "Worst gap %")
        results = (_measure(name, options) for name in tables)
        print_table("Against reference values", (*header, "Peers' mean gap %"), results)
    if "shapes" in names:
        header = ("Shape", "Stops", "Targets", "Visits", "Trips", "Makespan", "Shortfall")
        print_table("Mission shapes, effort 1", (*header, "Seconds", "Peak MB so far"), _shapes())


if __name__ == "__main__":
    main()
