"""Each tour as a sortie: every vertex with its time, and every photo. All start at time 0."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from missions.airspace.pace import Pace
from missions.mission import Lane, Photo, Sortie
from missions.route.routing import Routing, Tour, hover_s
from missions.see.stops import NO_LANE
from planner.arrays import Floats


class Outing(NamedTuple):
    """A sortie with its photos."""

    sortie: Sortie
    photos: Sequence[Photo]


class _Exposure(NamedTuple):
    """A photo in the local frame, with its angles in radians."""

    time_s: float
    point: Floats
    yaw: float
    pitch: float
    targets: tuple[str, ...] = ()
    on_the_move: bool = False


def outings_of(routing: Routing) -> list[Outing]:
    flown: Counter[int] = Counter()
    outings = []
    for tour in routing.tours:
        flown[tour.base.drone.number] += 1
        outings.append(_Log(routing, tour).outing(flown[tour.base.drone.number]))
    return outings


class _Log:
    """Follows one tour, noting where the drone is and what it photographs."""

    def __init__(self, routing: Routing, tour: Tour) -> None:
        self.routing, self.survey, self.base = routing, routing.survey, tour.base
        self.airborne = tour.first and self.base.origin is not None
        self.vertices = [self.base.start(True) if self.airborne else self.base.pad]
        self.times_s = [0.0]
        self.exposures: list[_Exposure] = []
        self.lanes: list[Lane] = []
        if self.airborne:
            self._hover(0.0)  # where it can be made to wait for others
        else:
            self._follow(np.array([self.base.pad, self.base.gate]), self.base.pace)
        for stop, leg in zip(tour.stops, tour.legs, strict=False):
            self._follow(leg, self.base.pace)
            self._stop(stop)
        self._follow(np.vstack([tour.legs[-1], self.base.pad]), self.base.pace)

    def outing(self, number: int) -> Outing:
        frame, drone = self.survey.airspace.frame, self.base.drone
        vertices = np.array(self.vertices)
        sortie = Sortie(
            drone=drone.number,
            number=number,
            lonlat=frame.to_lonlat(vertices[:, :2]),
            altitudes_m=vertices[:, 2],
            times_s=np.array(self.times_s),
            launch=self.base.launch,
            lanes=tuple(self.lanes),
            charge=self.base.charge if self.airborne else None,
        )
        xy = np.reshape([exposure.point[:2] for exposure in self.exposures], (-1, 2))
        places = zip(frame.to_lonlat(xy).tolist(), frame.true_north_deg(xy).tolist(), strict=True)
        photos = [
            Photo(
                drone=drone.number,
                sortie=number,
                time_s=exposure.time_s,
                lonlat=(lon, lat),
                altitude_m=float(exposure.point[2]),
                yaw_deg=float(np.degrees(exposure.yaw) - north_deg) % 360,
                pitch_deg=float(np.degrees(exposure.pitch)),
                fov_deg=drone.camera.fov_deg,
                targets=exposure.targets,
                on_the_move=exposure.on_the_move,
            )
            for exposure, ((lon, lat), north_deg) in zip(self.exposures, places, strict=True)
        ]
        return Outing(sortie, photos)

    def _follow(self, path: Floats, pace: Pace) -> None:
        seconds = pace.seconds_along(path, self.survey.airspace.frame)
        self.vertices += list(path[1:][seconds > 0])
        self.times_s += (self.times_s[-1] + seconds[seconds > 0].cumsum()).tolist()

    def _hover(self, seconds: float) -> None:
        self.vertices.append(self.vertices[-1])
        self.times_s.append(self.times_s[-1] + seconds)

    def _stop(self, stop: int) -> None:
        settings, stops, ids = self.survey.settings, self.routing.stops, self.survey.goals.ids
        for taken, shot in enumerate(self.routing.shots_at[stop]):
            time_s = self.times_s[-1] + settings.stop_time + (taken + 0.5) * settings.photo_time
            shown = tuple(ids[goal] for goal in sorted(shot.shows[shot.shows < len(ids)]))
            self.exposures.append(
                _Exposure(time_s, stops.points[stop], shot.yaw, shot.pitch, shown)
            )
        self._hover(float(hover_s(self.survey, stops)[stop]))
        if stops.lanes[stop] != NO_LANE:
            self._lane(self.survey.lanes.paths[stops.lanes[stop]])

    def _lane(self, path: Floats) -> None:
        first, spacing_m = len(self.vertices) - 1, self.survey.lanes.photo_spacing_m
        self._follow(path, self.survey.lanes.pace(self.base.pace))
        self.lanes.append(Lane(first, len(self.vertices) - 1, spacing_m))
        track = np.column_stack([self.vertices[first:], self.times_s[first:]])
        along = np.hypot(*(track - track[0])[:, :2].T)
        marks = np.arange(0, along[-1], spacing_m)
        yaw = float(np.arctan2(*(path[-1] - path[0])[:2]))
        for state in np.column_stack([np.interp(marks, along, column) for column in track.T]):
            self.exposures.append(_Exposure(float(state[3]), state[:3], yaw, -np.pi / 2, (), True))
