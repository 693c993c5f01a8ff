"""Sample the ground of areas with points that stand for it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import sqrt
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from missions.errors import InputError
from missions.mission import Place
from planner.arrays import Floats
from terrain import Frame

HECTARE_M2 = 10_000
"""Each hectare of an area weighs as much as one target of the same priority."""
_FINEST, _COARSEST = 1 / 12, 1 / 7
"""The samples' spacing lies between these shares of the radius that one stop sees."""
_USUAL_SAMPLES, _MOST_SAMPLES = 12_000, 100_000
_ROW_PITCH = sqrt(3) / 2


class Samples(NamedTuple):
    """`Samples` are points that stand for the ground of areas, each weighted by its part."""

    xy: Floats
    weights: Floats
    spacing_m: float


NO_SAMPLES = Samples(np.empty((0, 2)), np.empty(0), 0.0)


def shapes_of(areas: Sequence[Place], frame: Frame) -> list[shapely.Geometry]:
    """Return each area as a valid shape in the local frame."""
    return [shapely.make_valid(frame.project(a.geometry), method="structure") for a in areas]


def unite_places(places: Sequence[Place], frame: Frame) -> shapely.Geometry:
    return shapely.union_all([shapely.Polygon(), *shapes_of(places, frame)])


def polygons(shape: shapely.Geometry, least_m2: float = 0.0) -> shapely.MultiPolygon:
    """Return a shape's polygons over `least_m2`, without the lines and points that a cut leaves."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > least_m2]))


def find_unswept(
    places: Sequence[Place], frame: Frame, radius_m: float
) -> tuple[list[Place], float]:
    """Return the areas less the ground that earlier plans swept, and that ground's weight.

    `radius_m` is the radius of sight, which sets the smallest remnant that is kept.
    """
    areas = [place for place in places if place.kind == "area"]
    swept = unite_places([place for place in places if place.kind == "swept"], frame)
    if swept.is_empty:
        return areas, 0.0
    left, done = [], 0.0
    for area, shape in zip(areas, shapes_of(areas, frame), strict=True):
        rest = polygons(shape.difference(swept), (_COARSEST * radius_m) ** 2)
        done += area.weight * shape.intersection(swept).area / HECTARE_M2
        left += [replace(area, geometry=frame.unproject(rest))] * (not rest.is_empty)
    return left, done


def sample_areas(areas: Sequence[Place], frame: Frame, radius_m: float) -> Samples:
    """Return a hexagonal lattice over the areas, and a row of points along their edges.

    `radius_m` is the radius of sight, which bounds the spacing.
    """
    if not areas:
        return NO_SAMPLES
    shapes = shapes_of(areas, frame)
    whole = shapely.union_all(shapes)
    usual_m = sqrt(whole.area / _ROW_PITCH / _USUAL_SAMPLES)
    spacing_m = float(np.clip(usual_m, _FINEST * radius_m, _COARSEST * radius_m))
    count = whole.area / _ROW_PITCH / spacing_m**2 + whole.length / spacing_m
    if count > _MOST_SAMPLES:
        raise InputError(
            f"the area of {whole.area / 1e6:,.1f} km² would take about "
            f"{whole.area / (2 * radius_m**2):,.0f} stops, and one plan holds about "
            f"{whole.area / 1e6 * _MOST_SAMPLES / count:,.1f} km² at these settings; "
            "split it among launch sites with `sightroute sweep`, or raise --range"
        )
    xy = np.vstack([lattice(whole, spacing_m, _ROW_PITCH, 0.5), _outline(whole, spacing_m)])
    # Each sample weighs what the ground nearest to it does, so a thin corridor counts truly.
    fine = lattice(whole, min(spacing_m / 2, sqrt(whole.area / 1000)))
    nearest = np.bincount(KDTree(xy).query(fine)[1], minlength=len(xy)) + 0.25
    inside, shape = shapely.STRtree(shapes).query(shapely.points(xy), "dwithin", spacing_m / 4)
    priority = np.zeros(len(xy))
    np.maximum.at(priority, inside, np.array([area.weight for area in areas])[shape])
    return Samples(xy, priority * nearest / nearest.sum() * whole.area / HECTARE_M2, spacing_m)


def lattice(
    shape: shapely.Geometry, spacing_m: float, row_pitch: float = 1.0, stagger: float = 0.0
) -> Floats:
    """Return the (n, 2) points of a lattice that lie in `shape`.

    Rows are `row_pitch` spacings apart, and every other row is shifted by `stagger` spacings. The
    points are found row by row, as the shape may fill little of its bounding box.
    """
    west, south, east, north = shape.bounds
    pitch_m = spacing_m * row_pitch
    ys = np.arange(np.floor(south / pitch_m), np.ceil(north / pitch_m) + 1) * pitch_m
    rows = shapely.multilinestrings([[(west - 1, y), (east + 1, y)] for y in ys])
    left, y, right, _ = shapely.bounds(shapely.get_parts(rows.intersection(shape))).T
    left, y, right = (values[np.isfinite(left)] for values in (left, y, right))
    shift = stagger * (np.round(y / pitch_m) % 2)
    first, last = np.ceil(left / spacing_m - shift), np.floor(right / spacing_m - shift)
    counts = (last - first + 1).astype(np.int64)
    steps = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    x = (np.repeat(first + shift, counts) + steps) * spacing_m
    return np.unique(np.column_stack([x, np.repeat(y, counts)]), axis=0)


def _outline(shape: shapely.Geometry, spacing_m: float) -> Floats:
    edges = shape.simplify(spacing_m / 10).boundary.segmentize(spacing_m)
    return np.unique(shapely.get_coordinates(edges), axis=0)
