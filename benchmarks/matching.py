"""How well and how fast `match` works: `python -m benchmarks.matching [--only tags,scale]`."""

from __future__ import annotations

import argparse
import json
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import pyproj
import rasterio
from scipy.spatial.transform import Rotation

import missions
from benchmarks.missions import timed
from benchmarks.reference import data_folder
from benchmarks.report import print_table
from missions import plan_file
from tests.missions.matching.made_up import Shot, write_photos
from tests.missions.write.map import made_up

_EVERY_CELLS = 12


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="tags,scale")
    wanted = parser.parse_args().only.split(",")
    if "tags" in wanted:
        errors = measure_tag_errors(data_folder() / "photos/tuniu_oblique")
        print_table(
            "Pixels from the tags beside those from solved poses, in % of the picture's width",
            ["Photo", "Points", "Median", "Worst"],
            ([name, len(own), own.median(), own.max()] for name, own in errors.groupby(level=0)),
        )
    if "scale" in wanted:
        with tempfile.TemporaryDirectory() as scratch:
            print_table(
                "2,000 photos against 10,000 targets, with --no-crops",
                ["Site, km a side", "Rows of matches.csv", "Wall s", "Peak MB"],
                _measure_scale(Path(scratch)),
            )


def measure_tag_errors(folder: Path) -> pd.Series:
    """Return how far `match` puts points of a surface model from where OpenSfM's poses do.

    The figures are percentages of the picture's width, indexed by file.
    """
    with rasterio.open(folder / "dsm.tif") as raster:
        heights = raster.read(1, masked=True)[::_EVERY_CELLS, ::_EVERY_CELLS]
        rows, columns = np.nonzero(~np.ma.getmaskarray(heights) & np.isfinite(heights.data))
        x, y = raster.xy(_EVERY_CELLS * rows, _EVERY_CELLS * columns)
        points = geopandas.GeoSeries.from_xy(x, y, crs=raster.crs).to_crs(4326)
    middle = points.union_all().centroid
    plan = missions.plan(
        terrain=folder / "dsm.tif",
        targets=points,
        launch=(middle.y, middle.x),
        target_height=0,
        coverage=1,
        effort=0.02,
    )
    found = missions.match(plan, folder, gps_offset=0).sightings
    places = np.column_stack([points.x, points.y, heights.data[rows, columns]])
    (solved,) = json.loads((folder / "reconstruction.json").read_text("utf-8"))
    errors = []
    for name, own in found.groupby("file", observed=True):
        shot = solved["shots"][Path(name).stem]
        camera = solved["cameras"][shot["camera"]]
        at = _to_topocentric(places[own["target"].astype(int) - 1], solved["reference_lla"])
        apart_px = np.hypot(*(own[["x_px", "y_px"]].to_numpy() - _project(at, shot, camera)).T)
        errors.append(pd.Series(100 * apart_px / camera["width"], [name] * len(own)))
    return pd.concat(errors)


def _to_topocentric(places: np.ndarray, origin: dict[str, float]) -> np.ndarray:
    steps = "+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84"
    where = " +lon_0={longitude} +lat_0={latitude} +h_0={altitude}".format(**origin)
    return np.column_stack(pyproj.Transformer.from_pipeline(steps + where).transform(*places.T))


def _project(points: np.ndarray, shot: dict[str, Any], camera: dict[str, Any]) -> np.ndarray:
    """This is OpenSfM's Brown camera, which shares no code with ours."""
    seen = Rotation.from_rotvec(shot["rotation"]).apply(points) + shot["translation"]
    x, y = (seen[:, :2] / seen[:, 2:]).T
    r2, (k1, k2, k3, p1, p2) = x * x + y * y, map(camera.get, ("k1", "k2", "k3", "p1", "p2"))
    scale = 1 + k1 * r2 + k2 * r2**2 + k3 * r2**3
    across = camera["focal_x"] * (x * scale + 2 * p1 * x * y + p2 * (r2 + 2 * x * x))
    down = camera["focal_y"] * (y * scale + 2 * p2 * x * y + p1 * (r2 + 2 * y * y))
    middle = np.array([camera["width"], camera["height"]]) / 2
    return (
        np.column_stack([across + camera["c_x"], down + camera["c_y"]]) * camera["width"] + middle
    )


def _measure_scale(folder: Path) -> Iterator[list[object]]:
    """The photos are taken at random places and aims, 100 m above hills."""
    terrain, rng = (
        made_up.write_terrain(folder / "hills.tif", side_m=12_000),
        np.random.default_rng(0),
    )
    terrain = replace(terrain, reading=terrain.open()[0].reading)
    for side_m in (10_000, 1500):
        mission = made_up.crowded(terrain, targets=10_000, side_m=side_m)
        lonlat = np.array([target.lonlat for target in mission.targets])
        ground_m = mission.terrain.open()[0].heights(lonlat)
        plan = folder / f"{side_m}.geojson"
        plan.write_text(plan_file.dumps(mission, folder), "utf-8")
        shots = [
            Shot(tuple(lonlat[n]), ground_m[n] + 100, *rng.uniform((0, -90), (360, -35)), 2 * n)
            for n in range(2000)
        ]
        card, out = write_photos(folder / f"card-{side_m}", shots), folder / "out"
        wall_s, peak_mb = timed("match", plan, card, "--takeoff=100", "--no-crops", "--out", out)
        rows = (out / "matches.csv").read_bytes().count(b"\n") - 1
        yield [side_m / 1000, rows, wall_s, round(peak_mb)]


if __name__ == "__main__":
    main()
