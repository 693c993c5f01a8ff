"""Whole missions on real terrain, each run as a user runs it: `sightroute plan` in a new process.

python -m benchmarks.missions [--only captures,fleets,crews,areas,corridor,scale,start]
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import geopandas
import numpy as np
import rasterio
import shapely

from benchmarks import sites
from benchmarks.reference import data_folder
from benchmarks.report import print_table
from missions.settings.fields import flag
from terrain import Frame, Terrain

_COMMAND = [sys.executable, "-c", "import sys; from missions.cli import main; sys.exit(main())"]
_COST = ["Wall s", "Peak MB"]
_TARGETS_PER_KM2 = 50
_IDEAL_HOVERS = {
    "autopilot": "ideal",
    "capture": "hover",
    "position_error": 0,
    "heading_error": 0,
    "stop_time": 4,
}


class Run(NamedTuple):
    summary: dict[str, Any]
    wall_s: float
    peak_mb: float

    def row(self, name: str, *keys: str) -> list[object]:
        figures = [f"{self.summary[key]:g}" for key in keys]
        return [name, *figures, f"{self.wall_s:.1f}", round(self.peak_mb)]


def timed(*arguments: object, **environment: str) -> tuple[float, float]:
    began = time.perf_counter()
    process = subprocess.Popen(
        [*_COMMAND, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | environment,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"sightroute {' '.join(map(str, arguments))} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def planned(scratch: Path, site: dict[str, Any], **settings: Any) -> Run:
    flags = []
    for name, value in (site | settings).items():
        text = ",".join(map(str, value)) if isinstance(value, tuple) else value
        flags.append(flag(name) if value is True else f"{flag(name)}={text}")
    cost = timed("plan", *flags, "--out", scratch / "out")
    plan = json.loads((scratch / "out" / "mission.geojson").read_text("utf-8"))
    features = (feature["properties"] for feature in plan["features"])
    launches = {feature["launch"] for feature in features if feature["kind"] == "sortie"}
    return Run(plan["sightroute"]["summary"] | {"sites": len(launches)}, *cost)


def captures(scratch: Path) -> None:
    ways: dict[str, dict[str, Any]] = {
        "moving": {"export": "waypoints"},
        "hover": {"export": "waypoints", "capture": "hover"},
        "ideal hovers": _IDEAL_HOVERS,
    }

    def rows() -> Iterator[list[object]]:
        for site, (way, settings) in product(
            (sites.spearfish, sites.muncie, sites.ecuador), ways.items()
        ):
            run = planned(scratch, site(), endurance=1000, **settings)
            row = run.row(f"{site.__name__}, {way}", "seen", "photos", "total_s", "overfly_s")
            yield [*row, _missed_share(scratch / "out", site())]

    headings = ["Site, capture", "Seen", "Photos", "Flight s", "Overfly s", *_COST, "Missed share"]
    print_table("One drone, one battery", headings, rows())


def _missed_share(folder: Path, site: dict[str, Any]) -> str:
    """Return the share of the targets that the outside audit loses when it shakes each photo."""
    scale = 1200 / 3937 if site.get("height_unit") == "us-ft" else 1
    flags = [f"--terrain={site['terrain']}", f"--z-scale={scale}", "--endurance=1000", "--shake"]
    audit = [sys.executable, data_folder() / "tools" / "audit.py", folder / "mission.geojson"]
    report = json.loads(subprocess.run([*audit, *flags], capture_output=True, check=True).stdout)
    return f"{report['missed_share']:.4f}"


def fleets(scratch: Path) -> None:
    zones = sites.spearfish() | {"no_fly": sites.restricted(), "wind": (5, 270), "drones": 3}
    cases = {
        "spearfish, 3 drones, zones and wind": zones,
        "the same without separation": zones | {"separation": 0},
        "muncie, 3 drones, makespan": sites.muncie() | {"drones": 3},
        "muncie, 3 drones, latency": sites.muncie() | {"drones": 3, "objective": "latency"},
    }
    keys = ("seen", "sorties", "makespan_s", "mean_first_seen_s")
    rows = (planned(scratch, case).row(name, *keys) for name, case in cases.items())
    print_table(
        "Fleets", ["Mission", "Seen", "Sorties", "Makespan s", "Mean first sight s", *_COST], rows
    )


def crews(scratch: Path) -> None:
    cases = {
        "spearfish, 2 crews along its roads": sites.spearfish_by_road(),
        "andorra, 1 crew and 6 sites": sites.andorra_by_road(),
        "muncie": sites.muncie() | {"keep_link": True},
    }
    keys = ("seen", "sites", "sorties", "makespan_s")
    rows = (planned(scratch, case).row(name, *keys) for name, case in cases.items())
    print_table("In link", ["Mission", "Seen", "Sites", "Sorties", "Makespan s", *_COST], rows)


def areas(scratch: Path) -> None:
    zones = geopandas.read_file(sites.restricted())
    zones.loc[[zones.area.idxmax()]].to_file(scratch / "largest.gpkg")
    largest = {name: sites.spearfish()[name] for name in ("terrain", "launch")}
    cases = {
        "muncie's flood areas": sites.muncie_areas(),
        "the same as a grid": sites.muncie_areas() | {"pattern": "grid"},
        "spearfish's largest restricted polygon": largest | {"area": scratch / "largest.gpkg"},
    }
    keys = ("area_share", "photos", "sorties", "total_s")
    rows = (planned(scratch, case).row(name, *keys) for name, case in cases.items())
    print_table(
        "Areas, one drone", ["Area", "Share", "Photos", "Sorties", "Flight s", *_COST], rows
    )


def corridor(scratch: Path) -> None:
    """A grid along a line, beside the length of its two lanes and of the way there and back."""
    site = sites.andorra_line()
    run = planned(scratch, site, pattern="grid", gsd=2)
    frame = Frame(*site["launch"][::-1])
    line = frame.project(geopandas.read_file(site["corridor"]).to_crs(4326).union_all())
    needed_m = 2 * (line.length + line.distance(shapely.Point(0, 0)))
    plan = geopandas.read_file(scratch / "out" / "mission.geojson", where="kind = 'sortie'")
    flown_m = frame.project(shapely.MultiLineString(list(plan.geometry))).length
    row = [*run.row("andorra's power line", "area_share"), round(flown_m), round(needed_m)]
    print_table("A corridor's grid", ["Corridor", "Share", *_COST, "Flown m", "Needed m"], [row])


def scale(scratch: Path) -> None:
    def rows() -> Iterator[list[object]]:
        for count in (1000, 10_000):
            site = _scattered(scratch, count)
            yield planned(scratch, site, drones=8).row(
                f"{count:,} targets, 8 drones", "seen", "sorties", "makespan_s"
            )
        yield planned(scratch, site, drones=8, **_IDEAL_HOVERS).row(
            "the same with ideal hovers", "seen", "sorties", "makespan_s"
        )
        yield planned(scratch, _huge_raster(scratch)).row(
            "30,000 x 30,000 raster", "seen", "sorties", "makespan_s"
        )

    print_table("Scale", ["Mission", "Seen", "Sorties", "Makespan s", *_COST], rows())


def start(scratch: Path) -> None:
    def rows() -> Iterator[list[object]]:
        demo = ("demo", "--out", scratch / "demo")
        for name, arguments in (
            ("first demo", demo),
            ("second demo", demo),
            ("--help", ["--help"]),
        ):
            wall_s, _ = timed(*arguments, NUMBA_CACHE_DIR=str(scratch / "cache"))
            yield [name, f"{wall_s:.2f}"]

    print_table("Starting from an empty cache", ["Command", "Wall s"], rows())


def _scattered(scratch: Path, count: int) -> dict[str, Any]:
    """Targets at one density over spearfish, in a box of its shape, launched from the middle."""
    middle, shape = np.array([599_500, 4_920_800]), np.array([1.2, 1 / 1.2])
    half_m = shape * 500 * np.sqrt(count / _TARGETS_PER_KM2)
    xy = np.random.default_rng(0).uniform(middle - half_m, middle + half_m, (count, 2))
    points = geopandas.GeoSeries(shapely.points([middle, *xy]), crs=26713).to_crs(4326)
    points[1:].to_file(scratch / "scattered.gpkg")
    launch = (points[0].y, points[0].x)
    return sites.spearfish() | {"targets": scratch / "scattered.gpkg", "launch": launch}


def _huge_raster(scratch: Path) -> dict[str, Any]:
    """Hampstead in the middle of a sparse raster of 900 million cells, with 50 targets on it."""
    site, side, corner = sites.hampstead(), 30_000, 14_000
    with rasterio.open(site["terrain"]) as source:
        heights, layout = source.read(1), source.profile
    layout |= {"width": side, "height": side, "tiled": True, "blockxsize": 512, "blockysize": 512}
    layout["transform"] @= rasterio.Affine.translation(-corner, -corner)
    with rasterio.open(scratch / "huge.tif", "w", sparse_ok=True, bigtiff="yes", **layout) as huge:
        huge.write(heights, 1, window=rasterio.windows.Window(corner, corner, *heights.shape[::-1]))
    land = geopandas.GeoSeries([Terrain.open(site["terrain"]).footprint], crs=4326)
    land.sample_points(50, rng=0).explode().to_file(scratch / "few.gpkg", index=False)
    return site | {"terrain": scratch / "huge.tif", "targets": scratch / "few.gpkg"}


def run_tables(description: str | None, *offered: Callable[[Path], None]) -> None:
    """Print the tables that the command line names, once the kernels are compiled."""
    tables = {table.__name__: table for table in offered}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", default=",".join(tables), help="tables, separated by commas")
    names = parser.parse_args().only.split(",")
    with tempfile.TemporaryDirectory() as folder:
        timed("demo", "--out", Path(folder, "warm-up"))
        for name in names:
            tables[name](Path(folder))


if __name__ == "__main__":
    run_tables(__doc__, captures, fleets, crews, areas, corridor, scale, start)
