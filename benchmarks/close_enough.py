"""Mennell's close-enough tours of one radius, planned as photo missions over flat ground.

python -m benchmarks.close_enough [NAME...] [--effort 1] [--seed 0]

With no least view angle, a drone on the floor sees just the targets within a disc round it. The
ideal autopilot then flies at one speed, so that the quickest mission is the shortest tour.
"""

from __future__ import annotations

import argparse
import csv
import tempfile
import time
from collections.abc import Iterator
from math import hypot
from pathlib import Path
from statistics import fmean
from typing import Any

import geopandas
import numpy as np
import rasterio
import shapely

import missions
from benchmarks.reference import data_folder
from benchmarks.report import print_table
from planner.arrays import Floats
from terrain import Frame

_FRAME = Frame(0.0, 0.0)
_RADIUS_M, _FLOOR_M, _CELL_M = 300.0, 30.0, 50.0
_MISSION = {
    "autopilot": "ideal",
    "position_error": 0,
    "heading_error": 0,
    "stop_time": 0,
    "photo_time": 0,
    "exposure": 0,
    "min_view_angle": 0,
    "target_height": 0,
    "min_clearance": _FLOOR_M,
    "range": hypot(_RADIUS_M, _FLOOR_M),
    "endurance": 100_000,
    "launch": (0.0, 0.0),
}


def tour_length(points: Floats, radius: float, folder: Path, **settings: Any) -> float:
    """Plan a closed tour from the first point that comes within `radius` of all the others."""
    scale = _RADIUS_M / radius
    targets = shapely.points((points[1:] - points[0]) * scale)
    plan = missions.plan(
        terrain=_write_plain(folder, abs(shapely.total_bounds(targets)).max() + 4 * _RADIUS_M),
        targets=geopandas.GeoSeries(targets, crs=_FRAME.crs),
        **_MISSION | settings,
    )
    (tour,) = _FRAME.project(plan.sorties.geometry.to_numpy())
    if shapely.distance(tour, targets).max() > _RADIUS_M:
        raise SystemExit("the tour misses a disc")
    return float(tour.length / scale)


def _write_plain(folder: Path, half_m: float) -> Path:
    side = 2 * int(half_m / _CELL_M + 1)
    corner_m, path = side * _CELL_M / 2, folder / "plain.tif"
    transform = rasterio.Affine(_CELL_M, 0, -corner_m, 0, -_CELL_M, corner_m)
    layout = {"width": side, "height": side, "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", crs=_FRAME.crs.to_wkt(), transform=transform, **layout) as file:
        file.write(np.full((side, side), 100, "float32"), 1)
    return path


def _instances(names: list[str]) -> Iterator[tuple[str, Floats, float, float]]:
    """Yield the name, points, radius and best known length of each instance of one radius."""
    with (data_folder() / "reference" / "close_enough.csv").open(encoding="utf-8") as file:
        best = {row["instance"]: float(row["best_known"]) for row in csv.DictReader(file)}
    for name in names or best:
        path = data_folder() / "instances" / "cetsp" / f"{name}.csv"
        table = np.genfromtxt(path, delimiter=",")
        table = table[np.isfinite(table[:, 0])]
        if not np.ptp(table[1:, 2]):
            yield name, table[:, :2], float(table[1, 2]), best[name]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=0)
    asked, gaps = parser.parse_args(), []

    def rows(folder: Path) -> Iterator[list[object]]:
        for name, points, radius, best in _instances(asked.names):
            began = time.perf_counter()
            length = tour_length(points, radius, folder, effort=asked.effort, seed=asked.seed)
            gaps.append(100 * (length / best - 1))
            figures = f"{length:.3f}", f"{gaps[-1]:.2f}", f"{time.perf_counter() - began:.1f}"
            yield [name, len(points) - 1, best, *figures]

    with tempfile.TemporaryDirectory() as folder:
        headings = ["Instance", "Targets", "Best known", "Ours", "Gap %", "Wall s"]
        print_table("Close-enough tours", headings, rows(Path(folder)))
    print(f"Mean gap over {len(gaps)} instances: {fmean(gaps):.2f} %; worst {max(gaps):.2f} %")


if __name__ == "__main__":
    main()
