"""A made-up town on a slope, and a judge of its walls that shares no code with the planner."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import geopandas
import numpy as np
import pyproj
import rasterio
import shapely

CRS = pyproj.CRS("+proj=aeqd +lat_0=47 +lon_0=11 +datum=WGS84")
_SLOPE = np.array([0.03, 0.02])
_BLOCK_M = np.array([84.0, 58.0])
_GAPS_M = [0, 0, 2, 4, 8]
"""Neighbours in a row share a party wall, or leave an alley between them."""
_DIRECTIONS, _DISTANCES = 1500, 40


class Walls(NamedTuple):
    """These are shares of the area of all the walls."""

    shown: float
    visible: float
    """It is shown, or could be from some place that keeps the limits."""


class Town:
    """Blocks of ten houses in two rows round a yard, each block turned a little."""

    def __init__(self, count: int = 100, seed: int = 0) -> None:
        rng, boxes = np.random.default_rng(seed), []
        for block in range(-(-count // 10)):
            origin = np.array(divmod(block, 3)) * (_BLOCK_M + 22)
            turn = np.exp(1j * rng.uniform(-0.12, 0.12))
            for north_m in (0, 30):
                east_m = 0.0
                for _ in range(5):
                    wide_m, deep_m = rng.uniform(9, 15), rng.uniform(10, 22)
                    middle = origin @ [1, 1j] + turn * complex(east_m + wide_m / 2, north_m)
                    height_m = rng.uniform(35, 50) if rng.random() < 0.05 else rng.uniform(6, 24)
                    boxes.append((middle, turn, wide_m / 2, deep_m / 2, round(height_m, 1)))
                    east_m += wide_m + rng.choice(_GAPS_M)
        self._middles, self._turns, wide, deep, self.heights_m = map(
            np.array, zip(*boxes[:count], strict=True)
        )
        self._halves = np.column_stack([wide, deep])
        signs = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j])
        local = signs.real * wide[:, None] + 1j * signs.imag * deep[:, None]
        self._corners = self._middles[:, None] + self._turns[:, None] * local
        self._tops_m = _find_ground_m(self._corners).max(axis=1) + self.heights_m
        self.footprints = shapely.polygons(np.stack([self._corners.real, self._corners.imag], -1))

    def write(self, folder: Path) -> dict[str, Any]:
        """Write the terrain and the buildings, and return keywords for `missions.plan`."""
        centres = np.arange(-695, 1200, 10.0)
        layout = {"width": len(centres), "height": len(centres), "count": 1, "dtype": "float32"}
        layout |= {"crs": CRS.to_wkt(), "transform": rasterio.Affine(10, 0, -700, 0, -10, 1200)}
        with rasterio.open(folder / "slope.tif", "w", **layout) as raster:
            raster.write(_find_ground_m(centres + 1j * centres[::-1, None]).astype("float32"), 1)
        houses = geopandas.GeoDataFrame(
            {"height": self.heights_m}, geometry=self.footprints, crs=CRS
        )
        houses.to_file(folder / "town.gpkg")
        lon, lat = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True).transform(-70, -70)
        site = {
            "terrain": folder / "slope.tif",
            "targets": folder / "town.gpkg",
            "launch": (lat, lon),
        }
        return site | {"structure_height": "height", "facades": True}

    def judge(self, photos: geopandas.GeoDataFrame, settings: Any, samples: int) -> Walls:
        """Judge random points on the walls by the photos' poses, and by the true limits."""
        points, normals = self._sample_walls(samples)
        shown, squareness = np.zeros(samples, bool), np.cos(np.radians(settings["max_incidence"]))
        for photo in photos.to_crs(CRS).itertuples():
            eye = np.array([photo.geometry.x, photo.geometry.y, photo.altitude_m])
            rays = eye - points
            distances_m = np.linalg.norm(rays, axis=1)
            new = ~shown & (distances_m <= settings["range"]) & _is_framed(photo, -rays)
            new &= np.vecdot(rays, normals) >= squareness * distances_m
            shown[new] = self._cast(points[new], rays[new]) >= 1
        missed = zip(points[~shown], normals[~shown], strict=True)
        visible = shown.sum() + sum(self._can_be_seen(*each, settings) for each in missed)
        return Walls(shown.mean(), visible / samples)

    def _sample_walls(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        rng, steps = (
            np.random.default_rng(0),
            (np.roll(self._corners, -1, 1) - self._corners).ravel(),
        )
        starts, tops_m = self._corners.ravel(), self._tops_m.repeat(4)
        areas_m2 = abs(steps) * (tops_m - _find_ground_m(starts + steps / 2))
        wall = rng.choice(len(steps), count, p=areas_m2 / areas_m2.sum())
        outward = -1j * steps[wall] / abs(steps[wall])
        at = starts[wall] + rng.random(count) * steps[wall] + 0.01 * outward
        points = np.column_stack([at.real, at.imag, rng.uniform(_find_ground_m(at), tops_m[wall])])
        return points, np.column_stack([outward.real, outward.imag, np.zeros(count)])

    def _cast(self, points: np.ndarray, rays: np.ndarray, among: Any = slice(None)) -> np.ndarray:
        """Return how many lengths of each ray lie before the first building that it meets."""
        start = (points[:, :2] @ [1, 1j])[:, None] - self._middles[among]
        start, step = (
            start / self._turns[among],
            (rays[:, :2] @ [1, 1j])[:, None] / self._turns[among],
        )
        (wide, deep), enters, leaves = self._halves[among].T, 0.0, np.inf
        for at, by, low, high in (
            (start.real, step.real, -wide, wide),
            (start.imag, step.imag, -deep, deep),
            (points[:, 2:], rays[:, 2:], 0.0, self._tops_m[among]),
        ):
            first, last = (low - at) / (by + 1e-12), (high - at) / (by + 1e-12)
            enters = np.maximum(enters, np.minimum(first, last))
            leaves = np.minimum(leaves, np.maximum(first, last))
        return np.where(enters < leaves, enters, np.inf).min(axis=1)

    def _can_be_seen(self, point: np.ndarray, normal: np.ndarray, settings: Any) -> bool:
        """Try rays all over the upper half of the cone round the normal, as no eye is lower."""
        near = abs(self._middles - complex(*point[:2])) < 70
        if not self._cast(point[None], normal[None], near)[0]:
            return False
        count = np.arange(_DIRECTIONS)
        cosines = np.linspace(np.cos(np.radians(settings["max_incidence"])), 1, _DIRECTIONS)
        round_it = np.sqrt(1 - cosines**2) * np.exp(1j * np.pi * (count * 0.618034 % 1))
        rays = np.outer(cosines, normal) + np.outer(round_it.real, np.cross(normal, [0, 0, 1]))
        rays[:, 2] = round_it.imag
        rays = rays[np.isinf(self._cast(point[None], rays, near))]
        distances_m = np.geomspace(settings["obstacle_margin"], settings["range"], _DISTANCES)
        eyes = point + rays[:, None] * distances_m[:, None]
        heights_m = eyes[..., 2] - _find_ground_m(eyes[..., :2] @ [1, 1j])
        floor_m = settings["min_clearance"] + settings["margin"] * np.hypot(*_SLOPE)
        kept = (floor_m <= heights_m) & (heights_m <= settings["max_height"])
        eyes = eyes[kept & (distances_m < self._cast(point[None], rays)[:, None])]
        margin_m = settings["obstacle_margin"]
        if (eyes[:, 2] >= self._tops_m.max() + margin_m).any():
            return True
        aside_m = shapely.distance(shapely.points(eyes[:, None, :2]), self.footprints)
        return bool(
            ((aside_m >= margin_m) | (eyes[:, 2:] >= self._tops_m + margin_m)).all(axis=1).any()
        )


def _find_ground_m(places: np.ndarray) -> np.ndarray:
    return 500 + _SLOPE[0] * places.real + _SLOPE[1] * places.imag


def _is_framed(photo: Any, offsets: np.ndarray) -> np.ndarray:
    level = (offsets[:, :2] @ [1j, 1]) * np.exp(-1j * np.radians(photo.yaw_deg))
    upright = (level.real + 1j * offsets[:, 2]) * np.exp(-1j * np.radians(photo.pitch_deg))
    wide, tall = np.tan(np.radians(photo.fov_deg) / 2)
    return (abs(level.imag) <= wide * upright.real) & (abs(upright.imag) <= tall * upright.real)
