"""Judge how much of the areas' ground some photos show, on points that planning never saw."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from missions.airspace.space import Airspace
from missions.mission import Photo, Place
from missions.see import camera
from missions.see.areas import lattice, polygons, unite_places
from missions.see.optics import find_prisms
from missions.see.sight import radius_m
from missions.settings.model import Settings
from planner.arrays import Bools, Floats
from terrain import Frame

_FEWEST_POINTS, _MOST_POINTS = 20_000, 600_000
_POINTS_PER_RADIUS = 40


class Gaps(NamedTuple):
    """`Gaps` hold the share of the areas that photos show, and the ground that they miss."""

    share_shown: float
    shape: shapely.Geometry
    """`shape` is the ground that no photo shows, in the local frame."""
    xy: Floats
    """`xy` holds (n, 2) points that are spread evenly over `shape`."""


def find_gaps(
    airspace: Airspace, settings: Settings, places: Sequence[Place], photos: Sequence[Photo]
) -> Gaps:
    """Return the gaps that a plan's `photos` leave in the areas among `places`."""

    def find_shown(xy: Floats) -> Bools:
        points = np.column_stack([xy, airspace.ground.heights(xy) + settings.target_height])
        return _are_shown(airspace, settings, places, points, photos)

    return judge_ground(airspace.frame, settings, places, find_shown)


def judge_ground(
    frame: Frame, settings: Settings, places: Sequence[Place], find_shown: Callable[[Floats], Bools]
) -> Gaps:
    """Return the gaps in the areas among `places`, judged on a fine square lattice.

    `find_shown` says which of some (n, 2) positions in `frame` are in a photo. Ground that an
    earlier plan swept counts as shown.
    """
    whole, swept = (
        unite_places([place for place in places if place.kind == kind], frame)
        for kind in ("area", "swept")
    )
    usual_m = radius_m(settings, settings.range) / _POINTS_PER_RADIUS
    limits_m = sqrt(whole.area / _MOST_POINTS), sqrt(whole.area / _FEWEST_POINTS)
    spacing_m = float(np.clip(usual_m, *limits_m))
    xy = lattice(whole, spacing_m)
    shown = find_shown(xy) | shapely.intersects_xy(swept, *xy.T)
    return Gaps(
        float(shown.mean()),
        polygons(_unite_cells(xy[~shown], spacing_m).intersection(whole)),
        xy[~shown],
    )


def _are_shown(
    airspace: Airspace,
    settings: Settings,
    places: Sequence[Place],
    points: Floats,
    photos: Sequence[Photo],
) -> Bools:
    """Tell whether some photo has each point in frame, in range, steeply below and in sight."""
    by_stop = defaultdict(list)
    for photo in photos:
        by_stop[photo.drone, photo.lonlat, photo.altitude_m].append(photo)
    drones, tree = settings.aircraft, KDTree(points[:, :2])
    prisms = find_prisms(places, airspace.ground)
    steepness = np.sin(np.radians(settings.min_view_angle))
    shown = np.zeros(len(points), bool)
    xy = airspace.frame.to_local(np.reshape([lonlat for _, lonlat, _ in by_stop], (-1, 2)))
    stops = zip(xy, airspace.frame.true_north_deg(xy), by_stop.values(), strict=True)
    for place, north_deg, taken in stops:
        eye, range_m = np.append(place, taken[0].altitude_m), drones[taken[0].drone - 1].range_m
        near = np.array(tree.query_ball_point(place, range_m, return_sorted=False), np.int64)
        near = near[~shown[near]]
        offsets = points[near] - eye
        distances = np.linalg.norm(offsets, axis=1)
        yaws, pitches = np.radians([(p.yaw_deg + north_deg, p.pitch_deg) for p in taken]).T
        in_frame = camera.framed(offsets, yaws, pitches, taken[0].fov_deg).any(axis=0)
        near = near[in_frame & (distances <= range_m) & (-offsets[:, 2] >= steepness * distances)]
        eyes = np.broadcast_to(eye, (len(near), 3))
        shown[near] = airspace.visible(eyes, points[near]) & ~prisms.hide(eyes, points[near])
    return shown


def _unite_cells(xy: Floats, spacing_m: float) -> shapely.Geometry:
    """Return the union of the lattice cells round `xy`, built from runs along the rows."""
    if not len(xy):
        return shapely.Polygon()
    column, row = np.round(xy[np.lexsort(xy.T)] / spacing_m).T
    breaks = np.flatnonzero((np.diff(row) != 0) | (np.diff(column) != 1))
    first, last = np.r_[0, breaks + 1], np.r_[breaks, len(row) - 1]
    runs = shapely.box(column[first] - 0.5, row[first] - 0.5, column[last] + 0.5, row[last] + 0.5)
    return shapely.transform(shapely.union_all(runs).simplify(0), lambda at: at * spacing_m)
