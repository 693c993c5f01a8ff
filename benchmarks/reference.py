"""The published benchmark cases, from the folder that SIGHTROUTE_DATA names."""

from __future__ import annotations

import csv
import json
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from planner import Instance, Motion, Problem, Travel, Vehicle, read_instance

Row = dict[str, str]


@dataclass(frozen=True)
class Case:
    """One row of a reference table."""

    name: str
    kind: str
    size: int
    """In nodes."""
    printed: str
    """The best published value, with the digits that it was printed with."""
    row: Row
    load: Callable[[], Instance]

    @property
    def best(self) -> float:
        return float(self.printed)

    def figure(self, column: str) -> float | None:
        return float(self.row[column]) if self.row[column] else None

    def gap(self, cost: float, published: float | None = None) -> float:
        """By how many per cent `cost` is worse than `published`, by default than the best."""
        published = self.best if published is None else published
        return 100 * (cost - published) / published * (-1 if self.kind == "max-scatter" else 1)

    def printed_gap(self, cost: float) -> float:
        """The gap to the best published value, with `cost` rounded to its printed digits."""
        return self.gap(round(cost, len(self.printed.partition(".")[2])))

    def reached(self, cost: float) -> bool:
        return self.printed_gap(cost) <= 0


def data_folder() -> Path:
    folder = Path(os.environ.get("SIGHTROUTE_DATA", ""))
    if not (folder / "reference").is_dir():
        raise SystemExit("Set SIGHTROUTE_DATA to the folder of public data; see docs/benchmarks.md")
    return folder


def rows(table: str) -> list[Row]:
    """The rows of `reference/TABLE.csv`."""
    return _read_csv(data_folder() / "reference" / f"{table}.csv")


def tsplib_file(name: str) -> Path:
    symmetric = data_folder() / "instances" / "tsplib" / f"{name}.tsp"
    return symmetric if symmetric.exists() else symmetric.with_suffix(".atsp")


def worked_examples() -> Any:
    return json.loads((data_folder() / "reference" / "worked_examples.json").read_bytes())


def covering() -> Iterator[Case]:
    for row in rows("covering_salesman"):
        name, file = f"{row['instance']}-{row['nc']}", tsplib_file(row["instance"])
        yield _case(name, "covering", row["nodes"], row, file, neighbours=int(row["nc"]))


def generalized_covering() -> Iterator[Case]:
    for row in rows("generalized_covering"):
        file = _file(f"gctsp/{row['instance']}.txt")
        yield _case(row["instance"], "generalized-covering", row["vertices"], row, file)


def tsp() -> Iterator[Case]:
    """TSPLIB's optima. The row's `asymmetric` is "yes" or empty."""
    for row in _read_csv(_file("tsplib/optima.csv")):
        file = tsplib_file(row["name"])
        if file.exists() and row["name"] != "linhp318":  # Its fixed edge makes it no plain TSP.
            row["asymmetric"] = "yes" if file.suffix == ".atsp" else ""
            yield _case(row["name"], "tsp", row["nodes"], row, file, best="optimum")


def ant_colony() -> Iterator[Case]:
    """Unrounded distances, beside the thesis's own best with the row's `method`."""
    for row in rows("ant_colony_tsp"):
        if (file := tsplib_file(row["instance"])).exists():
            name = row["instance"]
            yield _case(name, "tsp", row["nodes"], row, file, "thesis_best", distance="exact")


def minmax_mtsp() -> Iterator[Case]:
    for row in rows("minmax_mtsp"):
        name, file = f"{row['instance']}-{row['salesmen']}", _file(row["file"])
        options = {"salesmen": int(row["salesmen"]), "objective": "makespan"}
        yield _case(name, "mtsp", row["nodes"], row, file, "best_known", **options)


def multi_depot(no_limits: bool = False) -> Iterator[Case]:
    for row in rows("multi_depot_vrp"):
        name, size = row["instance"], int(row["customers"]) + int(row["depots"])
        file = _file(f"cordeau/{name}.txt")
        yield _case(name, "multi-depot", size, row, file, "best_known", no_limits=no_limits)


def repairman() -> Iterator[Case]:
    """The TSPLIB rows, closed and open, and the thesis's rows whose points are known."""
    for row in rows("repairman"):
        name, size = row["instance"], int(row["customers"]) + 1
        if row["input"] == "tsplib":
            name, file, is_open = f"{name}-{row['latency']}", tsplib_file(name), row["latency"]
            yield _case(name, "repairman", size, row, file, "best_known", open=is_open == "open")
        elif row["input"] == "worked_examples.json":
            best = row["best_known"] or row["recomputed"] or row["thesis_best"]
            yield Case(name, "repairman", size, best, row, partial(_listed_repairman, name))


def k_tsp() -> Iterator[Case]:
    for row in rows("k_tsp"):
        if "best_published + 1" in row["note"]:  # The printed value lies below the proved optimum.
            row["best_published"] = str(int(row["best_published"]) + 1)
        name, file = f"{row['instance']}-{row['k']}", tsplib_file(row["instance"])
        yield _case(name, "k-tsp", row["n"], row, file, k=int(row["k"]))


def family() -> Iterator[Case]:
    for row in rows("family_tsp"):
        if row["file"]:
            yield _case(row["instance"], "family", row["n"], row, _file(f"family/{row['file']}"))


def colored() -> Iterator[Case]:
    for row in rows("colored_tsp"):
        yield _case(row["instance"], "colored", row["n"], row, _file(f"colored/{row['file']}"))


def max_scatter() -> Iterator[Case]:
    for row in rows("max_scatter"):
        yield _case(row["instance"], "max-scatter", row["n"], row, tsplib_file(row["instance"]))


def interconnected() -> Iterator[Case]:
    for row in rows("interconnected_mtsp"):
        name, file = f"{row['instance']}-{row['scenario']}", tsplib_file(row["instance"])
        options = {"k": int(row["k"]), "capacity": int(row["C"])}
        yield _case(name, "interconnected", row["n"], row, file, "best_published", **options)


def _case(
    name: str,
    kind: str,
    size: str | int,
    row: Row,
    file: Path,
    best: str = "best_published",
    **options: object,
) -> Case:
    load = partial(read_instance, file, kind, **options)
    return Case(name, kind, int(size), row[best], row, load)


def _file(name: str) -> Path:
    return data_folder() / "instances" / name


def _read_csv(path: Path) -> list[Row]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _listed_repairman(name: str) -> Instance:
    points = next(item["coordinates"] for item in _objects(worked_examples()) if item["id"] == name)
    travel = Travel(motion=Motion(np.array(points, float), rounding="floor"))
    problem = Problem(travel, [Vehicle(0, None)], objective="latency")
    return Instance(problem, np.arange(len(points)))


def _objects(content: Any) -> Iterator[Any]:
    """Every object with an `id`, at any depth."""
    if isinstance(content, dict) and "id" in content:
        yield content
    if isinstance(content, dict | list):
        for part in content.values() if isinstance(content, dict) else content:
            yield from _objects(part)
