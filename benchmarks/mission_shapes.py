"""Made-up routing problems with the shapes that missions give the search, and no terrain."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from planner import Motion, Problem, Travel, Vehicle
from planner.arrays import Floats

_HEIGHTS_M = (60.0, 120.0)
_RANGE_M = 300.0


def town() -> Problem:
    """682 buildings in a few clumps, which about a dozen stops can show."""
    rng = np.random.default_rng(0)
    targets = rng.uniform(200, 1600, (14, 2))[rng.integers(14, size=682)]
    targets += rng.normal(0, 110, targets.shape)
    return _survey(targets, _around(targets, 2000), [_drone()], hidden=0.02)


def hills(drones: int = 3) -> Problem:
    """90 lone targets, for which drones need several batteries each."""
    targets = np.random.default_rng(0).uniform(0, 7000, (90, 2))
    return _survey(targets, _around(targets, 1500), [_drone(1680)] * drones, hidden=0.15)


def sweep() -> Problem:
    """10,000 samples of an area of 2.9 km²."""
    targets = _grid(100, 1700)
    return _survey(targets, _grid(32, 1700), [_drone(1680)], hidden=0.0)


def region() -> Problem:
    """10,000 targets, 40,000 stops and 8 drones."""
    targets = np.random.default_rng(0).uniform(0, 12_000, (10_000, 2))
    return _survey(targets, _grid(141, 12_000), [_drone(1680)] * 8, hidden=0.15)


def one_battery() -> Problem:
    """`hills` with a single sortie, which cannot show every target."""
    targets = np.random.default_rng(0).uniform(0, 7000, (90, 2))
    return _survey(targets, _around(targets, 1500), [_drone(1680, trips=1)], hidden=0.15)


SHAPES: dict[str, Callable[[], Problem]] = {
    shape.__name__: shape for shape in (town, hills, sweep, region, one_battery)
}


def _drone(limit_s: float = np.inf, trips: int | None = None) -> Vehicle:
    return Vehicle(trips=trips, limit=limit_s, trip_cost=30, turnaround=180)


def _grid(count: int, side_m: float) -> Floats:
    ticks = (np.arange(count) + 0.5) * side_m / count
    return np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)


def _around(targets: Floats, count: int) -> Floats:
    offsets = np.random.default_rng(1).uniform(-230, 230, (count, 2))
    return targets[np.arange(count) % len(targets)] + offsets


def _survey(targets: Floats, spots: Floats, drones: list[Vehicle], hidden: float) -> Problem:
    """A stop shows the targets in range and 20 degrees below it, but for the share `hidden`."""
    launch = [[*targets.mean(axis=0), 30.0]]
    points = np.vstack([launch, *(np.insert(spots, 2, height, axis=1) for height in _HEIGHTS_M)])
    pairs = KDTree(points).sparse_distance_matrix(
        KDTree(np.insert(targets, 2, 0, axis=1)), _RANGE_M, output_type="ndarray"
    )
    pairs = np.sort(pairs, order=["i", "j"])
    steep = points[pairs["i"], 2] >= np.sin(np.radians(20)) * pairs["v"]
    pairs = pairs[
        steep & (pairs["i"] > 0) & (np.random.default_rng(2).random(len(pairs)) >= hidden)
    ]
    covers = sparse.coo_array(
        (np.ones(len(pairs)), (pairs["i"], pairs["j"])), (len(points), len(targets))
    )
    photos = np.minimum(np.sqrt(covers.sum(axis=1)), 6).round()
    motion = Motion(points, speed=12, top_speed=15, climb_rate=4, descent_rate=3)
    return Problem(
        Travel(motion=motion), drones, covers=covers, service=4 + 2 * photos, objective="makespan"
    )
