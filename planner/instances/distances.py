"""Measure the distance between two points by each of the benchmarks' rules."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy.spatial import distance

from planner.arrays import Floats
from planner.travel import Motion, Rounding, Travel

Distance = Literal["tsplib", "exact", "rounded", "floor"]
"""A `Distance` is the file's own rule, or the distance in the plane: exact, rounded or floored."""

_ROUNDINGS: dict[str, Rounding] = {
    "exact": "exact",
    "rounded": "nearest",
    "floor": "floor",
    "EXACT_2D": "exact",
    "EUC_2D": "nearest",
    "FLOOR_2D": "floor",
    "CEIL_2D": "ceil",
}


def travel_by(rule: str, points: Floats) -> Travel:
    """Return travel by a `Distance` or a TSPLIB weight type. A planar rule needs no table."""
    if rule in _ROUNDINGS:
        return Travel(motion=Motion(points[:, :2], rounding=_ROUNDINGS[rule]))
    table = _TABLES[rule](points)
    np.fill_diagonal(table, 0)
    return Travel(table)


def _nearest(metric: str) -> Callable[[Floats], Floats]:
    """Return a function that tabulates the distances by `metric`, rounded to whole numbers."""
    return lambda points: np.floor(distance.cdist(points, points, metric) + 0.5)


def _pseudo_euclidean(points: Floats) -> Floats:
    """Return the table of distances by TSPLIB's `ATT` rule."""
    return np.asarray(np.ceil(np.sqrt(distance.cdist(points, points, "sqeuclidean") / 10)))


def _geographical(points: Floats) -> Floats:
    """Return kilometres between points in degrees.minutes, with TSPLIB's own pi and radius."""
    degrees = np.trunc(points)
    latitude, longitude = (3.141592 * (degrees + 5 * (points - degrees) / 3) / 180).T
    q1 = np.cos(longitude[:, None] - longitude)
    q2, q3 = np.cos(latitude[:, None] - latitude), np.cos(latitude[:, None] + latitude)
    cosine = np.clip(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), -1, 1)
    return np.asarray(np.floor(6378.388 * np.arccos(cosine) + 1))


_TABLES = {
    "ATT": _pseudo_euclidean,
    "GEO": _geographical,
    "EUC_3D": _nearest("euclidean"),
    "MAN_2D": _nearest("cityblock"),
    "MAN_3D": _nearest("cityblock"),
    "MAX_2D": _nearest("chebyshev"),
    "MAX_3D": _nearest("chebyshev"),
}
WEIGHT_TYPES = ("EXPLICIT", *filter(str.isupper, _ROUNDINGS), *_TABLES)
