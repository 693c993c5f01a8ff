"""Line of sight beside GDAL's viewshed, and the cost of profiles and of large rasters.

GDAL runs in the Python that SIGHTROUTE_GDAL_PYTHON names: by default Debian's, with python3-gdal.
"""

from __future__ import annotations

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
import rasterio
from affine import Affine
from rasterio.windows import Window

from benchmarks.reference import data_folder
from benchmarks.report import print_table
from terrain import Band, Frame, Ground, Terrain, reachability

RANGE_M, HEIGHT_M, TARGET_HEIGHT_M = 300, 120, 1
EVERYWHERE = (-5e4, -5e4, 5e4, 5e4)

GDAL_VIEWSHEDS = """
import json, sys, time
import numpy as np
from osgeo import gdal

gdal.UseExceptions()
path, viewpoints, targets, range_m, height_m, target_height_m = json.load(sys.stdin)
dataset = gdal.Translate("", path, format="MEM")
x, y = np.array(viewpoints).T
seen, wall_s, cpu_s = [], 0.0, 0.0
for east, north in targets:
    wall, cpu = time.perf_counter(), time.process_time()
    shed = gdal.ViewshedGenerate(
        dataset.GetRasterBand(1), "MEM", "", [], east, north, target_height_m, height_m,
        1, 0, 0, 0, 6 / 7, gdal.GVM_Edge, range_m,
    )
    wall_s += time.perf_counter() - wall
    cpu_s += time.process_time() - cpu
    left, width, _, top, _, height = shed.GetGeoTransform()
    columns, rows = ((x - left) // width).astype(int), ((y - top) // height).astype(int)
    near = np.flatnonzero(np.hypot(x - east, y - north) < range_m - width)
    seen.append(near[shed.ReadAsArray()[rows[near], columns[near]] == 1].tolist())
json.dump([wall_s, cpu_s, seen], sys.stdout)
"""


class Timed(NamedTuple):
    wall_s: float
    cpu_s: float
    result: Any

    def __str__(self) -> str:
        return f"{self.wall_s:.3f} ({self.cpu_s:.3f})"


def best_of(repeats: int, work: Callable[[], Any]) -> Timed:
    """The least times. CPU time adds up all threads, and holds on a busy machine too."""
    walls, cpus = [], []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        result = work()
        walls.append(time.perf_counter() - wall)
        cpus.append(time.process_time() - cpu)
    return Timed(min(walls), min(cpus), result)


def beside_gdal(path: Path) -> Iterator[tuple[object, ...]]:
    """2,000 targets on known cells, and viewpoints on a 75 m grid."""
    with rasterio.open(path) as dataset:
        rows, columns = np.nonzero(dataset.read_masks(1))
        chosen = np.random.default_rng(0).choice(len(rows), 2000, replace=False)
        targets = np.column_stack(dataset.xy(rows[chosen], columns[chosen]))
        west, south, east, north = dataset.bounds
        to_lonlat = pyproj.Transformer.from_crs(dataset.crs, 4326, always_xy=True).transform
    viewpoints = np.mgrid[west + 37 : east : 75, south + 37 : north : 75].reshape(2, -1).T
    eyes, points = (
        np.column_stack([*to_lonlat(*xy.T), np.full(len(xy), height_m)])
        for xy, height_m in ((viewpoints, HEIGHT_M), (targets, TARGET_HEIGHT_M))
    )
    job = [str(path), viewpoints.tolist(), targets.tolist(), RANGE_M, HEIGHT_M, TARGET_HEIGHT_M]
    python = os.environ.get("SIGHTROUTE_GDAL_PYTHON", "/usr/bin/python3")
    answer = subprocess.check_output(
        [python, "-c", GDAL_VIEWSHEDS], input=json.dumps(job), text=True
    )
    gdal = Timed(*json.loads(answer))
    by_gdal = np.zeros((len(eyes), len(points)), bool)
    for target, seen_from in enumerate(gdal.result):
        by_gdal[seen_from, target] = True
    yield "GDAL, a viewshed for each target, raster in memory", gdal, None, None

    terrain = Terrain.open(path)
    ground = terrain.window(Frame.around(points), EVERYWHERE)
    for name, source in (("raster in memory", ground), ("reading the file too", terrain)):
        ours = best_of(9, partial(reachability, source, eyes, points, RANGE_M, -90))
        ratios = f"{gdal.wall_s / ours.wall_s:.0f} ({gdal.cpu_s / ours.cpu_s:.0f})"
        yield f"Sightroute, {name}", ours, ratios, 100 * by_gdal[ours.result.nonzero()].mean()


def operations(path: Path) -> Iterator[tuple[object, ...]]:
    terrain, rng = Terrain.open(path), np.random.default_rng(0)
    ground = terrain.window(Frame(*terrain.footprint.centroid.coords[0]), EVERYWHERE)
    band = Band(ground, ground, 30, HEIGHT_M, 10)

    def aloft(xy: Any, height_m: float) -> Any:
        return np.column_stack([xy, ground.heights(xy) + height_m])

    xy = rng.uniform(ground.bounds[:2], ground.bounds[2:], (100_000, 2))
    starts, ends = aloft(xy, 119), aloft(xy + rng.normal(0, 240, xy.shape), 119)
    points = aloft(xy[-10_000:], TARGET_HEIGHT_M)
    jobs = {
        "`reach`, 40,000 x 10,000": lambda: ground.reach(starts[:40_000], points),
        "`reach`, 1,000 calls of 8 x 8": lambda: [
            ground.reach(starts[-8:], points[-8:]) for _ in range(1000)
        ],
        "`visible`, 1,000 calls of one ray": lambda: [
            ground.visible(starts[-1], points[-1]) for _ in range(1000)
        ],
        "`profiles`, 100,000 legs of 300 m on average": lambda: band.profiles(starts, ends),
        "`blocked`, whole raster": band.blocked,
    }
    for name, job in jobs.items():
        yield path.parent.name, name, best_of(2, job)


def large_rasters() -> Iterator[tuple[object, ...]]:
    """The peak is this process's so far, so the smaller job goes first."""
    rows, columns = np.ogrid[:10_000, :10_000]
    down, across = np.float32(60 * np.sin(rows / 170)), np.float32(60 * np.cos(columns / 230))
    grid, frame = Affine(2, 0, 470_000, 0, -2, 30_000), Frame(3, 0)
    with tempfile.TemporaryDirectory() as folder, rasterio.Env(GDAL_CACHEMAX=2**26):
        path, layout = Path(folder, "large.tif"), (30_000, 30_000, 1, 32631, grid, "float32", -9999)
        with rasterio.open(path, "w", "GTiff", *layout, tiled=True, sparse_ok=True) as dataset:
            for top in range(0, 10_000, 250):
                window = Window(10_000, 10_000 + top, 10_000, 250)
                dataset.write(down[top : top + 250] + across, 1, window=window)
        for half_m in (1000, 10_000):
            yield _band_on(Terrain.open(path), frame, half_m)


def _band_on(terrain: Terrain, frame: Frame, half_m: int) -> tuple[object, ...]:
    reading = best_of(1, lambda: terrain.window(frame, half_m * np.array([-1, -1, 1, 1])))
    blocked = best_of(1, Band(reading.result, reading.result, 30, HEIGHT_M, 10).blocked)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return f"{half_m:,} x {half_m:,}", reading, blocked, peak_mb


def compile_all() -> None:
    ground = Ground.from_array(np.zeros((9, 9)), 10)
    band, eye, point = Band(ground, ground, 30, HEIGHT_M, 10), [30, 30, 50], [60, 60, 50]
    for call in (ground.reach, band.profile):
        call(eye, point)
    band.blocked()


def main() -> None:
    sites = data_folder() / "sites"
    hampstead, spearfish = sites / "hampstead/dsm_2m.tif", sites / "spearfish/sfdem.tif"
    print(f"Seconds are wall (CPU). Compiling or loading the kernels: {best_of(1, compile_all)}")
    parts = sys.argv[1:] or ["gdal", "operations", "large"]
    if "large" in parts:  # first, as it reports the peak memory of the process
        header = ["Window, cells", "`window`", "`blocked`", "Peak memory, MB"]
        print_table("A 30,000 x 30,000 raster", header, large_rasters())
    if "gdal" in parts:
        header = ["Method", "Seconds", "Times as fast", "% of its sight lines that GDAL finds too"]
        print_table("Reachability on hampstead", header, beside_gdal(hampstead))
    if "operations" in parts:
        rows = [*operations(hampstead), *operations(spearfish)]
        print_table("Operations", ["Site", "Call", "Seconds"], rows)


if __name__ == "__main__":
    main()
