"""Find the planned photo that a real one was meant to be, if it was meant to be any."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from missions.attitude import Attitude
from missions.mission import LonLat, Mission, Photo
from missions.motion.trajectory import Trajectory

ON_PLAN_M = 10.0
"""A drone that flies its plan comes at least this near to each photo's place."""
_ON_PLAN_DEG = 15.0
_LANE_SHARE = 0.6
"""A picture within this share of a lane's photo spacing may stand for a planned photo.

A lane's trigger counts distance, so its photos may fall anywhere between the planned ones.
"""


def aim_of(photo: Photo) -> Attitude:
    return Attitude(photo.yaw_deg, photo.pitch_deg)


def find_nearby(mission: Mission, places: Sequence[LonLat]) -> list[list[Photo]]:
    """Return the planned photos over or under each place, the nearest first."""
    if not mission.photos or not places:
        return [[] for _ in places]
    frame = mission.terrain.frame
    planned, xy = frame.to_local([photo.lonlat for photo in mission.photos]), frame.to_local(places)
    spacings_m = [lane.spacing_m for sortie in mission.sorties for lane in sortie.lanes]
    radius_m = max(ON_PLAN_M, _LANE_SHARE * max(spacings_m, default=0))
    return [
        [mission.photos[near[n]] for n in np.hypot(*(planned[near] - at).T).argsort(kind="stable")]
        for at, near in zip(xy, KDTree(planned).query_ball_point(xy, radius_m), strict=True)
    ]


def choose_planned(nearby: Sequence[Photo], altitude_m: float, aim: Attitude) -> Photo | None:
    """Return the photo among those `nearby` that was planned at this altitude and with this aim."""
    level = [photo for photo in nearby if abs(photo.altitude_m - altitude_m) <= ON_PLAN_M]
    best = min(level, key=lambda photo: round(aim.angle_to(aim_of(photo))), default=None)
    return best if best and aim.angle_to(aim_of(best)) <= _ON_PLAN_DEG else None


def find_untaken(mission: Mission, taken: Sequence[tuple[Photo, LonLat]]) -> Iterator[Photo]:
    """Yield the planned photos that are lacking, given those `taken` and where each really was.

    A lane's trigger runs a little long, so one real photo may stand for two planned ones.
    """
    frame, ids = mission.terrain.frame, {photo.id for photo, _ in taken}
    for sortie in mission.sorties:
        flight = Trajectory(sortie, mission.photos_of(sortie))
        own = [at for p, at in taken if (p.drone, p.sortie) == (sortie.drone, sortie.number)]
        real = KDTree(frame.to_local(np.reshape(own, (-1, 2))))
        for photo in (photo for photo in flight.photos if photo.id not in ids):
            lane = flight.lane_of(photo)
            apart_m = real.query(frame.to_local([photo.lonlat])[0])[0]
            if lane is None or apart_m > _LANE_SHARE * lane.spacing_m:
                yield photo
