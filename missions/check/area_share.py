"""Check whether photos show as much of the areas as the summary says, on a sample of its own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import sqrt

import numpy as np
import shapely
from scipy.spatial import KDTree

from missions.check.fault import TOLERANCE_DEG, TOLERANCE_M, Fault, Kind
from missions.check.photos import beyond_frame_deg, eyes, frame_aims
from missions.check.prisms import Prisms
from missions.mission import Mission, Photo, PlaceKind
from missions.settings.drone import Drone
from planner.arrays import Bools, Floats
from terrain import Ground

_POINTS = 4000
_STANDARD_ERRORS = 4
_TOLERANCE_SHARE = 0.005
"""The summary's own figure comes from a sample too."""


class AreaSample:
    """An `AreaSample` spreads points over a plan's areas, and marks those that photos show.

    It has no points unless the plan claims a share.
    """

    def __init__(self, mission: Mission, prisms: Prisms) -> None:
        self._settings, self._frame, self._prisms = mission.settings, mission.terrain.frame, prisms
        self._claimed = mission.summary.get("area_share")
        whole = _unite(mission, "area") if self._claimed else shapely.Polygon()
        self._xy = _spread_points(whole) if whole.area else np.empty((0, 2))
        self._shown = np.zeros(len(self._xy), bool)
        if len(self._xy):
            self._shown |= shapely.intersects_xy(_unite(mission, "swept"), *self._xy.T)

    def places(self, photos: Sequence[Photo], range_m: float) -> Floats:
        """Return the points whose ground matters to `photos`."""
        return self._xy[self._find_near(photos, range_m)]

    def look(self, photos: Sequence[Photo], drone: Drone, surface: Ground, ground: Ground) -> None:
        """Mark the points that one sortie's photos show."""
        left = np.flatnonzero(self._find_near(photos, drone.range_m) & ~self._shown)
        if not len(left):
            return
        altitudes_m = ground.heights(self._xy[left]) + self._settings.target_height
        points, lift = np.column_stack([self._xy[left], altitudes_m]), (0, 0, TOLERANCE_M)
        steepness = np.sin(np.radians(self._settings.min_view_angle - TOLERANCE_DEG))
        for eye, aim in zip(
            eyes(photos, self._frame), frame_aims(photos, self._frame), strict=True
        ):
            offsets = points - eye
            distances_m = np.sqrt(np.vecdot(offsets, offsets))
            near = np.flatnonzero(
                (distances_m <= drone.range_m) & (-offsets[:, 2] >= steepness * distances_m)
            )
            near = near[beyond_frame_deg(offsets[near], aim, drone) <= TOLERANCE_DEG]
            for model in dict.fromkeys([surface, ground]):
                near = near[model.visible(np.tile(eye + lift, (len(near), 1)), points[near] + lift)]
            near = near[~self._prisms.hide(np.tile(eye, (len(near), 1)), points[near])]
            self._shown[left[near]] = True
            left, points = np.delete(left, near), np.delete(points, near, axis=0)

    def check(self) -> Iterator[Fault]:
        """Yield a fault if the summary's share is malformed, or clearly more than photos show."""
        claimed, where = self._claimed, "the summary"
        if claimed is None:
            return
        if not isinstance(claimed, int | float) or not 0 <= claimed <= 1:
            yield Fault(Kind.MALFORMED, where, None, "its area_share is not a number from 0 to 1")
            return
        share = float(self._shown.mean()) if len(self._xy) else 0.0
        doubt = _STANDARD_ERRORS * sqrt(claimed * (1 - claimed) / _POINTS) + _TOLERANCE_SHARE
        if share < claimed - doubt:
            detail = f"it says {claimed:.1%}, and photos show about {share:.1%}"
            yield Fault(Kind.AREA_SHARE, where, None, detail)

    def _find_near(self, photos: Sequence[Photo], range_m: float) -> Bools:
        if not photos or not len(self._xy):
            return np.zeros(len(self._xy), bool)
        cameras = KDTree(eyes(photos, self._frame)[:, :2])
        return np.asarray(cameras.query(self._xy)[0] <= range_m)


def _unite(mission: Mission, kind: PlaceKind) -> shapely.Geometry:
    shapes = mission.terrain.frame.project(
        [shapely.Polygon(), *(place.geometry for place in mission.places_of(kind))]
    )
    return shapely.union_all(shapely.make_valid(shapes, method="structure", keep_collapsed=False))


def _spread_points(shape: shapely.Geometry) -> Floats:
    """Return random points, so many in each triangle of `shape` as its area deserves."""
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(shape))
    areas_m2 = shapely.area(triangles).cumsum()
    chosen = areas_m2.searchsorted((np.arange(_POINTS) + 0.5) / _POINTS * areas_m2[-1])
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[chosen, :3]
    weights = np.random.default_rng(0).dirichlet((1, 1, 1), _POINTS)
    return np.asarray((weights[..., None] * corners).sum(axis=1))
