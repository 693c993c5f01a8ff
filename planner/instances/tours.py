"""Pose the problems that are based on a TSPLIB file, each with its benchmark's distance rule."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import sparse

from planner.errors import InstanceError, ProblemError
from planner.instances.distances import Distance
from planner.instances.instance import Instance
from planner.instances.tsplib import Tsplib, read_tsplib
from planner.problem import Hubs, Objective, Problem, Vehicle


def tsp(path: Path, *, distance: Distance = "tsplib") -> Instance:
    """Pose the shortest tour of all nodes."""
    file = read_tsplib(path)
    return Instance(Problem(file.travel(distance), [Vehicle(file.depot)]), file.nodes)


def max_scatter(path: Path, *, distance: Distance = "tsplib") -> Instance:
    """Pose the tour of all nodes whose shortest leg is longest."""
    file = read_tsplib(path)
    problem = Problem(file.travel(distance), [Vehicle(file.depot)], objective="scatter")
    return Instance(problem, file.nodes)


def k_tsp(path: Path, *, k: int, distance: Distance = "tsplib") -> Instance:
    """Pose the shortest cycle through `k` nodes, of which the depot is one."""
    file = read_tsplib(path)
    _check_count(file, "k", k, 1, file.size)
    problem = Problem(file.travel(distance), [Vehicle(file.depot)], quotas=[k - 1])
    return Instance(problem, file.nodes)


def covering(path: Path, *, neighbours: int, distance: Distance | None = None) -> Instance:
    """Pose a tour with no depot, on which a city covers itself and its nearest `neighbours`.

    In the plane, neighbours are ranked by unrounded distance. A tie goes to the higher number.
    """
    file = read_tsplib(path)
    _check_count(file, "neighbours", neighbours, 0, file.size - 1)
    travel = file.travel(distance or _planar(file, "rounded", "ATT", "GEO"))
    ranking = travel if travel.motion is None else file.travel("exact")
    cities = np.arange(file.size)
    nearest = np.empty((file.size, neighbours + 1), np.int64)
    for city in cities:
        away = np.where(cities == city, -1, ranking.between(city, cities))
        nearest[city] = np.lexsort((-cities, away))[: neighbours + 1]
    pairs = (np.repeat(cities, neighbours + 1), nearest.ravel())
    covers = sparse.coo_array((np.ones(nearest.size, bool), pairs), (file.size, file.size))
    return Instance(Problem(travel, [Vehicle(None)], covers=covers), file.nodes)


def mtsp(
    path: Path,
    *,
    salesmen: int | None = None,
    starts: Sequence[int] | None = None,
    open: bool = False,
    objective: Objective = "total",
    distance: Distance | None = None,
) -> Instance:
    """Pose `salesmen` from the depot, or one from each of `starts`. Each must visit a city."""
    file = read_tsplib(path)
    nodes = file.nodes.tolist()
    if starts is None:
        if salesmen is None:
            raise ProblemError("the mtsp problem needs --salesmen or --starts")
        _check_count(file, "salesmen", salesmen, 1, file.size - 1)
        starts = [nodes[file.depot]] * salesmen
    if salesmen not in (None, len(starts)):
        raise ProblemError(f"--salesmen is {salesmen}, but --starts lists {len(starts)}; give one")
    if missing := set(starts) - set(nodes):
        raise ProblemError(f"--starts names node {min(missing)}, which is not in {path}")
    if len(starts) > (left := file.size - len(set(starts))):
        raise ProblemError(
            f"each of {len(starts)} salesmen needs a city, but {path} has only {left} besides "
            "the starts; use fewer salesmen"
        )
    if objective not in ("total", "makespan"):
        raise ProblemError(f"--objective must be total or makespan, not {objective!r}")
    fleet = [Vehicle(nodes.index(n), None if open else "start", required=True) for n in starts]
    travel = file.travel(distance or _planar(file, "exact", "GEO"))
    return Instance(Problem(travel, fleet, objective=objective), file.nodes)


def repairman(path: Path, *, open: bool = False, distance: Distance | None = None) -> Instance:
    """Pose the least latency. A closed tour's return counts; an open one's distances round down."""
    file = read_tsplib(path)
    problem = Problem(
        file.travel(distance or (_planar(file, "floor") if open else "tsplib")),
        [Vehicle(file.depot, None if open else "start")],
        objective="latency",
        return_urgency=0 if open else 1,
    )
    return Instance(problem, file.nodes)


def family(path: Path, *, distance: Distance = "tsplib") -> Instance:
    """Pose the shortest tour that makes the required number of visits to each family."""
    file = read_tsplib(path)
    if file.families is None:
        raise InstanceError(f"{path}: has no FAMILY_SECTION; the family problem reads .ftsp files")
    sizes, visits = zip(*file.families, strict=True)
    groups = np.repeat(np.arange(len(sizes)), sizes)
    problem = Problem(file.travel(distance), [Vehicle(file.depot)], groups=groups, quotas=visits)
    return Instance(problem, file.nodes)


def colored(path: Path, *, distance: Distance = "tsplib") -> Instance:
    """Pose the least total for salesmen who each visit only their own nodes and shared ones."""
    file = read_tsplib(path)
    if file.owners is None:
        raise InstanceError(
            f"{path}: has no CTSP_SET_SECTION; the colored problem reads .ctsp files"
        )
    owner = np.array([file.owners.get(stop, -1) for stop in range(file.size)])
    fleet = [Vehicle(file.depot, allowed=np.isin(owner, (-1, n))) for n in range(file.salesmen)]
    return Instance(Problem(file.travel(distance), fleet), file.nodes)


def interconnected(path: Path, *, k: int, capacity: int, distance: Distance = "tsplib") -> Instance:
    """Pose `k` depots on an inner cycle, each on an outer cycle of at most `capacity` nodes."""
    file = read_tsplib(path)
    _check_count(file, "k", k, 1, file.size)
    if k * capacity < file.size:
        raise ProblemError(
            f"{k} cycles of {capacity} nodes cannot hold the {file.size} nodes of {path}; "
            "raise --k or --capacity"
        )
    travel = file.travel(distance)
    fleet = [Vehicle(None, capacity=capacity)] * k
    hubs = Hubs(np.arange(file.size), travel)
    return Instance(Problem(travel, fleet, demands=np.ones(file.size), hubs=hubs), file.nodes)


def _planar(file: Tsplib, distance: Distance, *also: str) -> Distance:
    """Return `distance` for a Euclidean file or one of a type in `also`, or else its own rule."""
    return distance if file.weight_type in ("EUC_2D", "CEIL_2D", "EXACT_2D", *also) else "tsplib"


def _check_count(file: Tsplib, flag: str, count: int, least: int, most: int) -> None:
    if not least <= count <= most:
        raise ProblemError(
            f"--{flag} must be from {least} to {most}, not {count}: "
            f"{file.path} has {file.size} nodes"
        )
