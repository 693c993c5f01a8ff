"""Find the line from each photo to each target that it shows."""

from __future__ import annotations

from typing import NamedTuple

from missions.mission import Mission, Photo

_Position = tuple[float, float, float]


class SightLine(NamedTuple):
    photo: Photo
    target: str
    ends: tuple[_Position, _Position]
    """The ends are the camera and the target, each as longitude, latitude and altitude."""


def find_sight_lines(mission: Mission) -> dict[str, list[SightLine]]:
    """Return each sortie's sight lines, keyed by its name.

    A target with no position or no altitude has none.
    """
    aimed_at = {
        target.id: (*target.lonlat, target.altitude_m)
        for target in mission.targets
        if target.lonlat and target.altitude_m is not None
    }
    return {
        sortie.name: [
            SightLine(photo, target, ((*photo.lonlat, photo.altitude_m), aimed_at[target]))
            for photo in mission.photos_of(sortie)
            for target in photo.targets
            if target in aimed_at
        ]
        for sortie in mission.sorties
    }
