"""Whether each photo can be taken: on the path, in its time, with the drone's own camera."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from missions.check.fault import TOLERANCE_DEG, TOLERANCE_M, TOLERANCE_S, Fault, Kind
from missions.check.trace import Trace
from missions.mission import Photo
from missions.settings.drone import Drone
from missions.settings.model import Settings
from planner.arrays import Floats
from terrain import Frame


def photo_fault(kind: Kind, photo: Photo, detail: str, target: str | None = None) -> Fault:
    where = f"sortie {photo.drone}/{photo.sortie}, photo at {photo.time_s:.1f} s"
    where += "" if target is None else f", target {target!r}"
    return Fault(kind, where, photo.lonlat, detail)


def eyes(photos: Sequence[Photo], frame: Frame) -> Floats:
    xy = frame.to_local(np.reshape([photo.lonlat for photo in photos], (-1, 2)))
    return np.column_stack([xy, [photo.altitude_m for photo in photos]])


def photo_faults(
    trace: Trace, photos: Sequence[Photo], drone: Drone, settings: Settings
) -> Iterator[Fault]:
    times_s = np.array([photo.time_s for photo in photos])
    off_m = np.linalg.norm(trace.positions(times_s) - eyes(photos, trace.frame), axis=1)
    start_s, end_s = trace.times_s[0] - TOLERANCE_S, trace.times_s[-1] + TOLERANCE_S
    allowed_m = TOLERANCE_M + TOLERANCE_S * drone.max_ground_speed
    across, up = drone.camera.fov_deg
    for photo, away_m in zip(photos, off_m.tolist(), strict=True):
        if not start_s <= photo.time_s <= end_s:
            yield photo_fault(Kind.OFF_PATH, photo, "the drone is not flying then")
        elif not away_m <= min(allowed_m, 1.0):
            yield photo_fault(Kind.OFF_PATH, photo, f"the drone is {away_m:.1f} m away then")
        if not max(abs(photo.fov_deg[0] - across), abs(photo.fov_deg[1] - up)) <= TOLERANCE_DEG:
            yield photo_fault(Kind.CAMERA, photo, f"its view is {across:.1f} x {up:.1f} degrees")
    yield from _lane_faults(trace, [photo for photo in photos if photo.on_the_move])
    yield from _hover_faults(trace, [photo for photo in photos if not photo.on_the_move], settings)


def _lane_faults(trace: Trace, photos: Sequence[Photo]) -> Iterator[Fault]:
    times_s = trace.times_s.tolist()
    spans = [
        (times_s[lane.first] - TOLERANCE_S, times_s[lane.last] + TOLERANCE_S)
        for lane in trace.sortie.lanes
    ]
    for photo in photos:
        if not any(start_s <= photo.time_s <= end_s for start_s, end_s in spans):
            yield photo_fault(Kind.LANE, photo, "nothing would trigger it")
        elif abs(photo.pitch_deg + 90) > TOLERANCE_DEG:
            yield photo_fault(Kind.LANE, photo, "a lane's photos look straight down")


def _hover_faults(trace: Trace, photos: Sequence[Photo], settings: Settings) -> Iterator[Fault]:
    # A stop is a run of vertices at one position. Most are one vertex, and last no time.
    moves = np.flatnonzero(np.linalg.norm(trace.steps, axis=1) > TOLERANCE_M)
    arrive_s, leave_s = trace.times_s[np.r_[0, moves + 1]], trace.times_s[np.r_[moves, -1]]
    lasts_s, stops = leave_s - arrive_s, defaultdict(list)
    for photo in photos:
        first = int(leave_s.searchsorted(photo.time_s - TOLERANCE_S))
        last = int(arrive_s.searchsorted(photo.time_s + TOLERANCE_S, "right"))
        if first < last:
            stops[first + int(lasts_s[first:last].argmax())].append(photo)
        elif settings.stop_time + settings.photo_time > TOLERANCE_S:
            yield photo_fault(Kind.HOVER, photo, "the drone is moving then")
    for stop, taken in stops.items():
        needed_s = settings.stop_time + len(taken) * settings.photo_time
        if lasts_s[stop] < needed_s - TOLERANCE_S:
            detail = f"the hover lasts {lasts_s[stop]:.1f} s and needs {needed_s:g} s"
            yield photo_fault(Kind.HOVER, taken[0], detail)
