import io
import json
import runpy
import sys
import warnings
from contextlib import redirect_stdout
from itertools import pairwise
from unittest.mock import patch

import geopandas
import numpy as np
import pytest
import rasterio
import shapely

import missions
from missions import plan_file
from terrain import Frame

NODATA = -9999.0


class Land:
    """A made-up place, addressed in metres east and north of its middle."""

    def __init__(self, folder, lonlat=(11.0, 47.0)):
        self.folder, self.frame = folder, Frame(*lonlat)

    def raster(self, height=lambda x, y: 0 * x + 100, half_m=2000, cell_m=10, name="dem.tif"):
        """A GeoTIFF of `height(x, y)`, in which NaN is nodata."""
        centres = np.arange(-half_m + cell_m / 2, half_m, cell_m)
        heights = np.nan_to_num(height(*np.meshgrid(centres, centres[::-1])), nan=NODATA)
        layout = {"width": len(centres), "height": len(centres), "count": 1, "dtype": "float32"}
        layout["transform"] = rasterio.Affine(cell_m, 0, -half_m, 0, -cell_m, half_m)
        path = self.folder / name
        with rasterio.open(path, "w", crs=self.frame.crs.to_wkt(), nodata=NODATA, **layout) as file:
            file.write(heights.astype("float32"), 1)
        return path

    def launch(self, x=0.0, y=0.0):
        lon, lat = self.frame.to_lonlat([[x, y]])[0].tolist()
        return lat, lon

    def layer(self, shapes, **columns):
        """A GeoDataFrame of shapely geometries, or of (x, y) points."""
        shapes = [s if isinstance(s, shapely.Geometry) else shapely.Point(s) for s in shapes]
        return geopandas.GeoDataFrame(columns, geometry=shapes, crs=self.frame.crs)

    def file(self, name, shapes, **columns):
        self.layer(shapes, **columns).to_file(self.folder / name)
        return self.folder / name

    def plan(self, targets=None, **settings):
        """On flat ground, from the middle and with little effort, unless `settings` differ."""
        if "terrain" not in settings:
            settings["terrain"] = self.raster()
        if targets is not None:
            settings["targets"] = self.layer(targets) if isinstance(targets, list) else targets
        return missions.plan(**{"launch": self.launch(), "effort": 0.05, **settings})

    def paths(self, plan):
        """Each sortie's vertices as x, y and altitude."""
        return [
            np.column_stack([self.frame.to_local(shapely.get_coordinates(line)), altitudes])
            for line, altitudes in zip(plan.sorties.geometry, plan.sorties.altitudes_m, strict=True)
        ]

    def tracks(self, plan):
        return shapely.MultiLineString([path[:, :2] for path in self.paths(plan)])

    def dense(self, plan, step_m=1.0):
        """Points all along the sorties, without the climb from the launch site or the landing."""
        return np.vstack(
            [
                np.linspace(a, b, 2 + int(np.linalg.norm(b - a) / step_m))
                for path in self.paths(plan)
                for a, b in pairwise(_cruise(path))
            ]
        )


def _cruise(path):
    away = np.flatnonzero(np.hypot(*(path - path[-1])[:, :2].T) > 0.01)
    return path[max(away[0] - 1, 0) : away[-1] + 2] if len(away) else path[:0]


@pytest.fixture
def land(tmp_path):
    return Land(tmp_path)


@pytest.fixture
def land_at(tmp_path):
    return lambda lon, lat: Land(tmp_path, (lon, lat))


@pytest.fixture
def audit(data, tmp_path):
    """Runs the outside audit on a plan or a plan's folder; keywords are its flags."""

    def run(plan, **flags):
        if isinstance(plan, missions.Plan):
            plan = _saved(plan, tmp_path)
        command = [plan / "mission.geojson"]
        for name, values in flags.items():
            flag = "--" + name.replace("_", "-")
            for value in values if isinstance(values, list) else [values]:
                text = ",".join(map(str, value)) if isinstance(value, tuple) else value
                command.append(flag if value is True else f"{flag}={text}")
        return _run_tool(data / "tools" / "audit.py", *command)

    return run


@pytest.fixture
def replay(data, tmp_path):
    """Flies a plan's `waypoints` files on paper with the outside model of Copter."""

    def run(plan):
        folder = _saved(plan, tmp_path)
        plan.export(folder, "waypoints")
        return _run_tool(data / "tools" / "replay.py", folder)

    return run


def _run_tool(script, *arguments):
    """Run a script in this process, which spares it the imports, and return the JSON it prints."""
    with (
        patch.object(sys, "argv", [str(script), *map(str, arguments)]),
        patch.object(sys, "path", [str(script.parent), *sys.path]),
        redirect_stdout(io.StringIO()) as printed,
        warnings.catch_warnings(action="ignore"),
    ):
        try:
            runpy.run_path(str(script), run_name="__main__")
        except SystemExit as stop:
            assert printed.getvalue(), stop.code
    return json.loads(printed.getvalue())


def _saved(plan, tmp_path):
    """The plan file alone, as the audit has no use for the map."""
    folder = tmp_path / "audited"
    folder.mkdir(exist_ok=True)
    (folder / "mission.geojson").write_text(plan_file.dumps(plan._mission, folder), "utf-8")
    return folder
