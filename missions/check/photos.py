"""Check whether each photo can be taken: on the path, sharply, with the drone's own camera."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from missions.check.fault import TOLERANCE_DEG, TOLERANCE_M, TOLERANCE_S, Fault, Kind
from missions.check.trace import Trace
from missions.mission import Photo
from missions.settings.drone import Drone
from missions.settings.model import Settings
from planner.arrays import Floats
from terrain import Frame


def make_photo_fault(kind: Kind, photo: Photo, detail: str, target: str | None = None) -> Fault:
    where = f"sortie {photo.drone}/{photo.sortie}, photo at {photo.time_s:.1f} s"
    where += "" if target is None else f", target {target!r}"
    return Fault(kind, where, photo.lonlat, detail)


def eyes(photos: Sequence[Photo], frame: Frame) -> Floats:
    """Return the (n, 3) positions of the camera in `frame`."""
    xy = frame.to_local(np.reshape([photo.lonlat for photo in photos], (-1, 2)))
    return np.column_stack([xy, [photo.altitude_m for photo in photos]])


def frame_aims(photos: Sequence[Photo], frame: Frame) -> Floats:
    """Return each photo's yaw from the frame's north, and its pitch, in radians."""
    aims_deg = np.array([(photo.yaw_deg, photo.pitch_deg) for photo in photos], float)
    aims_deg[:, 0] += frame.true_north_deg(eyes(photos, frame)[:, :2])
    return np.asarray(np.radians(aims_deg))


def off_axis_deg(offsets: Floats, aims: Floats) -> Floats:
    """Return how far each of the (..., 3) `offsets` is from the camera's axis, across and up."""
    (yaw, pitch), (east, north, rise) = np.moveaxis(aims, -1, 0), np.moveaxis(offsets, -1, 0)
    right = east * np.cos(yaw) - north * np.sin(yaw)
    level = east * np.sin(yaw) + north * np.cos(yaw)
    ahead = level * np.cos(pitch) + rise * np.sin(pitch)
    up = rise * np.cos(pitch) - level * np.sin(pitch)
    return np.stack(np.degrees(np.arctan2(np.abs([right, up]), ahead)), axis=-1)


def beyond_frame_deg(offsets: Floats, aims: Floats, drone: Drone) -> Floats:
    """Return how far outside the picture each of the (n, 3) `offsets` is, for one aim or for n."""
    return np.asarray(
        (off_axis_deg(offsets, aims) - np.divide(drone.camera.fov_deg, 2)).max(axis=1)
    )


def check_photos(trace: Trace, photos: Sequence[Photo], drone: Drone) -> Iterator[Fault]:
    """Check that each photo is on the path at its time, and has the drone's field of view."""
    times_s = np.array([photo.time_s for photo in photos])
    off_m = np.linalg.norm(trace.positions(times_s) - eyes(photos, trace.frame), axis=1)
    start_s, end_s = trace.times_s[0] - TOLERANCE_S, trace.times_s[-1] + TOLERANCE_S
    allowed_m = TOLERANCE_M + TOLERANCE_S * drone.max_ground_speed
    across, up = drone.camera.fov_deg
    for photo, away_m in zip(photos, off_m.tolist(), strict=True):
        if not start_s <= photo.time_s <= end_s:
            yield make_photo_fault(Kind.OFF_PATH, photo, "the drone is not flying then")
        elif not away_m <= min(allowed_m, 1.0):
            yield make_photo_fault(Kind.OFF_PATH, photo, f"the drone is {away_m:.1f} m away then")
        if not max(abs(photo.fov_deg[0] - across), abs(photo.fov_deg[1] - up)) <= TOLERANCE_DEG:
            yield make_photo_fault(
                Kind.CAMERA, photo, f"its view is {across:.1f} x {up:.1f} degrees"
            )


def check_gimbal(photos: Sequence[Photo], settings: Settings) -> Iterator[Fault]:
    most_deg = settings.max_pitch
    for photo in photos:
        if max(-90 - photo.pitch_deg, photo.pitch_deg - most_deg) > TOLERANCE_DEG:
            detail = f"its pitch is {photo.pitch_deg:.1f}, not -90 to {most_deg:g} degrees"
            yield make_photo_fault(Kind.GIMBAL, photo, detail)


def blur_pixels(speeds: Floats, distances_m: Floats, drone: Drone, settings: Settings) -> Floats:
    """Return how far something at each distance moves in the picture while the shutter is open."""
    return np.asarray(speeds * settings.exposure / drone.camera.pixel_rad / distances_m)


def check_ground_blur(
    trace: Trace, photos: Sequence[Photo], speeds: Floats, drone: Drone, settings: Settings
) -> Iterator[Fault]:
    """Check that a photo with no target is sharp at its range, or at a lane's height."""
    in_lane = trace.lanes_at(np.array([photo.time_s for photo in photos])) >= 0
    lane_m = min(settings.max_height, drone.range_m + settings.target_height)
    pixels = blur_pixels(speeds, np.where(in_lane, lane_m, drone.range_m), drone, settings)
    for n in np.flatnonzero(pixels > settings.max_blur).tolist():
        if not photos[n].targets:
            yield make_photo_fault(Kind.BLUR, photos[n], f"by {pixels[n]:.2f} pixels")
