"""Find the outline of each photo on the terrain."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from missions.attitude import axes
from missions.mission import Mission, Photo
from planner.arrays import Floats
from terrain import Ground

_RAYS_A_SIDE = 5
_STEPS = 40
_PHOTOS_AT_ONCE = 200


def find_footprints(photos: Sequence[Photo], surface: Ground, range_m: float) -> Floats:
    """Return where rays round each photo's edge land, as (photos, corners, 2) local metres.

    An outline stops short where the ground is out of range or unknown. It is only an outline:
    ground inside it may still be hidden.
    """
    outlines = [np.empty((0, 4 * _RAYS_A_SIDE, 2))]
    for first in range(0, len(photos), _PHOTOS_AT_ONCE):
        batch = photos[first : first + _PHOTOS_AT_ONCE]
        xy = surface.frame.to_local([photo.lonlat for photo in batch])
        cameras = np.column_stack([xy, [photo.altitude_m for photo in batch]])
        rays = _aim_edge_rays(batch, surface.frame.true_north_deg(xy))
        reach_m = _cast_rays_m(cameras, rays, surface, range_m)
        outlines.append(cameras[:, None, :2] + rays[..., :2] * reach_m[..., None])
    return np.concatenate(outlines)


def outline_photos(mission: Mission, photos: Sequence[Photo]) -> Floats:
    """Return the footprints of photos on a plan's terrain, as (photos, corners, 2) in WGS 84."""
    if not photos:
        return np.empty((0, 4 * _RAYS_A_SIDE, 2))
    frame, range_m = mission.terrain.frame, max(d.range_m for d in mission.settings.aircraft)
    xy = frame.to_local([photo.lonlat for photo in photos])
    bounds = np.r_[xy.min(axis=0) - range_m, xy.max(axis=0) + range_m]
    corners = find_footprints(photos, mission.terrain.open()[0].overview(frame, bounds), range_m)
    return frame.to_lonlat(corners.reshape(-1, 2)).reshape(corners.shape)


def _aim_edge_rays(photos: Sequence[Photo], north_deg: Floats) -> Floats:
    """Return rays round each photo's edge, as (photos, corners, 3) east, north, up unit vectors."""
    yaw = np.radians(north_deg + [photo.yaw_deg for photo in photos])
    pitch = np.radians([photo.pitch_deg for photo in photos])
    half = np.tan(np.radians([photo.fov_deg for photo in photos]) / 2)
    right, up, ahead = axes(yaw, pitch)

    side = np.linspace(-1, 1, _RAYS_A_SIDE, endpoint=False)
    end = np.ones(_RAYS_A_SIDE)
    across = np.concatenate([side, end, -side, -end])[:, None]
    upward = np.concatenate([end, -side, -end, side])[:, None]
    rays = ahead[:, None] + across * (right * half[:, :1])[:, None]
    rays += upward * (up * half[:, 1:])[:, None]
    return np.asarray(rays / np.linalg.norm(rays, axis=2, keepdims=True))


def _cast_rays_m(cameras: Floats, rays: Floats, surface: Ground, range_m: float) -> Floats:
    """Return how far each ray runs before it is underground, or the ground is out of range."""
    along_m = np.linspace(0, range_m, _STEPS + 1)
    xy = cameras[:, None, None, :2] + rays[:, :, None, :2] * along_m[:, None]
    depth_m = cameras[:, None, None, 2] - surface.heights(xy.reshape(-1, 2)).reshape(xy.shape[:3])
    run_m = np.hypot(rays[..., :1], rays[..., 1:2]) * along_m
    room_m = np.minimum(depth_m + rays[..., 2:] * along_m, range_m - np.hypot(run_m, depth_m))

    ended = ~(room_m > 0)
    ended[..., -1] = True
    last = np.maximum(ended.argmax(axis=2) - 1, 0)[..., None]
    before = np.take_along_axis(room_m, last, axis=2)
    after = np.take_along_axis(room_m, last + 1, axis=2)
    share = np.nan_to_num(before / np.maximum(before - after, 1e-9)).clip(0, 1)
    return np.asarray((last + share)[..., 0] * along_m[1])
