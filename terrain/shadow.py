"""Find the lowest altitude at each place from which one point, such as an antenna, is in sight.

Along each bearing, the horizon is the steepest slope up to the ground so far. It is bounded from
above in each cell of a polar grid, and then laid on a raster whose surface is nowhere too low.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from _sightroute_kernel import lean_kernel
from terrain.arrays import Bounds, Floats
from terrain.ground import Ground
from terrain.pyramid import rough_peak
from terrain.sight import EFFECTIVE_EARTH_RADIUS_M
from terrain.surface import Surface, peak
from terrain.threads import even_parts, in_threads

_SECTORS = 1024
_SECTOR_RAD = 2 * math.pi / _SECTORS
_SHORTEST_STEP_M = 0.25
_STRAIGHT_DOWN = -4.0
"""No horizon is taken to be lower than this slope."""


def cast_shadow(
    models: Sequence[Ground],
    eye: Floats,
    bounds: Bounds,
    cell_m: float,
    error_m: float = 0.0,
    walls: Floats | None = None,
) -> Ground:
    """Return a surface over `bounds`, above which all the air is in sight of `eye`.

    That holds even for a point that is up to `error_m` out of place. The surface is unknown behind
    ground that is unknown in any of the `models`. Upright `walls` cast shadows too: each is a row
    of x and y at one end, x and y at the other, and the altitude of its top.
    """
    west, south, east, north = bounds
    x = np.arange(west + cell_m / 2, east + cell_m / 2, cell_m) - eye[0]
    y = np.arange(south + cell_m / 2, north + cell_m / 2, cell_m)[::-1, None] - eye[1]
    away_m, blur_m = np.hypot(x, y), math.sqrt(2) * cell_m + error_m
    horizons = _find_horizons(models, eye, away_m.max() + blur_m, cell_m)
    if walls is not None and len(walls):
        _raise_behind_walls(horizons, walls - np.r_[eye[:2], eye], cell_m)
    # A cell's centre answers for all places between its neighbours, and the error round those.
    for ring in range(horizons.shape[1]):
        nearest_m = ring * cell_m - blur_m
        spread_rad = math.asin(blur_m / nearest_m) if nearest_m > blur_m else math.pi
        width = 2 * math.ceil(spread_rad / _SECTOR_RAD) + 1
        horizons[:, ring] = maximum_filter1d(horizons[:, ring], min(width, _SECTORS), mode="wrap")
    sectors = np.floor(np.arctan2(y, x) / _SECTOR_RAD).astype(np.int64)
    slopes = horizons[sectors, ((away_m + blur_m) / cell_m).astype(np.int64)]
    slopes[np.isinf(slopes)] = np.nan
    # Interpolating a cone that falls away from the eye would cut under it.
    sag_m = np.maximum(-slopes, 0) * cell_m**2 / (2 * np.maximum(away_m, cell_m))
    bulge_m = (away_m + error_m) ** 2 / (2 * EFFECTIVE_EARTH_RADIUS_M)
    altitudes = eye[2] + slopes * away_m + bulge_m + sag_m + error_m * np.hypot(1, slopes)
    return Ground.from_array(altitudes, cell_m, (west, south), models[0].frame)


def _find_horizons(models: Sequence[Ground], eye: Floats, radius_m: float, ring_m: float) -> Floats:
    """Return sectors x rings: a bound on the slope to all ground out to the ring's far edge."""
    horizons = np.full((_SECTORS, int(radius_m / ring_m) + 2), _STRAIGHT_DOWN)
    bearings = (np.arange(_SECTORS) + 0.5) * _SECTOR_RAD

    def scan(part: slice) -> None:
        for model in models:
            _raise_horizons(model.arrays, eye, ring_m, bearings[part], horizons[part])

    in_threads(scan, even_parts(_SECTORS, 128))
    return horizons


def _raise_behind_walls(horizons: Floats, walls: Floats, ring_m: float) -> None:
    """Raise `horizons` by `walls` that are given from the eye, each cut at the sectors' edges."""
    ends = walls[:, :4].copy().view(complex)
    ends = np.where((ends[:, :1].conj() * ends[:, 1:]).imag < 0, ends[:, ::-1], ends)
    first = np.angle(ends[:, 0])
    last = first + abs(np.angle(ends[:, 1] * ends[:, 0].conj()))
    lowest, highest = np.floor(np.array([first, last]) / _SECTOR_RAD).astype(np.int64)
    wall = np.repeat(np.arange(len(walls)), highest - lowest + 1)
    sectors = lowest[wall] + np.arange(len(wall)) - wall.searchsorted(wall)
    start, step = ends[wall, 0], np.diff(ends)[wall, 0]
    rays = np.exp(-1j * _SECTOR_RAD * (sectors + np.array([[0], [1]])))
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = -(rays * start).imag / (rays * step).imag
    # An end of a wall that lies inside a sector stands in for the sector's edge.
    shares = np.where([sectors == lowest[wall], sectors == highest[wall]], [[0], [1]], shares)
    away_m = np.maximum(abs(start + np.clip(np.nan_to_num(shares), 0, 1) * step), 1e-3)
    near_m, rise_m = away_m.min(axis=0) * math.cos(_SECTOR_RAD), walls[wall, 4]
    slopes = rise_m / np.where(rise_m > 0, near_m, away_m.max(axis=0))
    within = near_m < horizons.shape[1] * ring_m
    cells = sectors[within] % _SECTORS, (near_m[within] / ring_m).astype(np.int64)
    np.maximum.at(horizons, cells, slopes[within])
    np.maximum.accumulate(horizons, axis=1, out=horizons)


@lean_kernel
def _raise_horizons(
    surface: Surface, eye: Floats, ring_m: float, bearings: Floats, horizons: Floats
) -> None:
    """Raise the (sectors, rings) `horizons` to the slopes of a surface, marching outwards.

    The pyramid passes most rings, and the rest take short steps.
    """
    for sector in range(len(bearings)):
        east, north = math.cos(bearings[sector]), math.sin(bearings[sector])
        slope = _STRAIGHT_DOWN
        for ring in range(horizons.shape[1]):
            near, far = ring * ring_m, (ring + 1) * ring_m
            half_width = far * _SECTOR_RAD / 2
            x, y = eye[0] + near * east, eye[1] + near * north
            if slope < math.inf:
                top = rough_peak(surface, x, y, ring_m * east, ring_m * north, half_width)
                if _bound_slope(top - eye[2], near, far) > slope:
                    steps = int(ring_m / max(2 * half_width, _SHORTEST_STEP_M)) + 1
                    step = ring_m / steps
                    for i in range(steps):
                        start = near + i * step
                        x, y = eye[0] + start * east, eye[1] + start * north
                        top = peak(surface, x, y, step * east, step * north, half_width, 1.0)
                        slope = max(slope, _bound_slope(top - eye[2], start, start + step))
            horizons[sector, ring] = max(horizons[sector, ring], slope)


@lean_kernel
def _bound_slope(rise: float, near: float, far: float) -> float:
    """Return the greatest slope to ground that is at most `rise` high, between two distances."""
    rise -= near * near / (2 * EFFECTIVE_EARTH_RADIUS_M)
    return rise / (near if rise > 0 else far)
