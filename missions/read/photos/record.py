"""Hold what is on record about one picture, before any of it is judged."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from missions.attitude import Attitude
from missions.mission import LonLat


class Cause(StrEnum):
    """A `Cause` says why a file is not matched."""

    UNREADABLE = "unreadable"
    CUT_SHORT = "cut short"
    UNTAGGED = "untagged"
    DUPLICATE = "duplicate"
    ELSEWHERE = "from elsewhere"
    UNDERGROUND = "below the ground"
    SPOILT = "marked for a retake"


class SetAside(NamedTuple):
    """A `SetAside` names a file that is not matched, and says why."""

    name: str
    cause: Cause
    detail: str


class UnusableError(Exception):
    """An `UnusableError` says that one file cannot be matched, though the others can."""

    def __init__(self, cause: Cause, detail: str) -> None:
        super().__init__(f"{cause}: {detail}")
        self.cause, self.detail = cause, detail

    def of(self, name: str) -> SetAside:
        """Return the entry that sets the file called `name` aside for this error."""
        return SetAside(name, self.cause, self.detail)


@dataclass(frozen=True)
class Fix:
    """A `Fix` is where a camera was and how it pointed, as tags, a table or a log have it."""

    lonlat: LonLat
    above_takeoff_m: float | None = None
    above_ground_m: float | None = None
    gps_altitude_m: float | None = None
    """The vertical datum of this altitude is not known."""
    altitude_m: float | None = None
    """The user gives this altitude in the terrain's own datum."""
    camera: Attitude | None = None
    airframe: Attitude | None = None
    heading: float | None = None
    """The heading is all that some cameras know of their attitude."""
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True)
class LensTags:
    """`LensTags` holds what a picture's tags say of its lens.

    Lengths in pixels are those of the picture as the camera saved it.
    """

    saved_px: int | None = None
    """The camera saved the picture with a long side of this many pixels."""
    focal_px: float | None = None
    shift_px: tuple[float, float] = (0.0, 0.0)
    distortion: tuple[float, ...] = ()
    focal_mm: float | None = None
    focal_35_mm: float | None = None
    zoom: float = 1.0


@dataclass(frozen=True)
class Record:
    """A `Record` holds what is known of one picture's file: its size, time, lens and fix."""

    name: str
    """The name is the path from the folder that the user gave."""
    path: Path
    size: tuple[int, int]
    """The size is the width and the height in pixels, as the picture is displayed."""
    taken_s: float | None
    """The time is in seconds since 1970, on the camera's own clock."""
    lens: LensTags
    fix: Fix | None


def is_position(lon: float, lat: float) -> bool:
    """Return whether this is a place on the earth. A receiver with no fix writes 0, 0."""
    return abs(lon) <= 180 and abs(lat) <= 90 and (lon, lat) != (0, 0)
