"""Validate how returned photos are read and judged, which is all that `match` is given."""

from __future__ import annotations

import os
import re
from typing import Any, Self

from pydantic import field_validator, model_validator

from missions.settings.drone import Camera
from missions.settings.fields import Model, option
from missions.settings.request import as_list

_POSES, _SHOWN = "Reading the photos", "What counts as shown"


class PhotoReading(Model):
    """`PhotoReading` holds the options for reading photos, which `match` and `replan` share."""

    photos: tuple[Any, ...] = option(
        (), _POSES, "FOLDER", "The photos that came back: they say what is done. May repeat."
    )
    poses: tuple[Any, ...] = option(
        (),
        _POSES,
        "FILE",
        "Poses in place of the tags: a table, or a log of ArduPilot or PX4. May repeat.",
    )
    poses_crs: Any = option(None, _POSES, "CRS", "For a table of poses that has no CRS.")
    takeoff: float | str | tuple[float, float] | None = option(
        None,
        _POSES,
        "M|LAT,LON",
        "The altitude or the place of the take-off; by default the plan's launch site.",
    )
    gps_offset: float | None = option(
        None, _POSES, "M", "Use GPS altitudes plus this, not heights above the take-off."
    )
    camera_pitch: float | None = option(
        None, _POSES, "DEG", "The tilt of a camera that records none; -90 is down.", ge=-90, le=90
    )
    lens: Camera | None = option(
        None, _POSES, "W,H,F,X,Y", "The camera, as for --camera, in place of the photos' lens tags."
    )
    trust_doubtful: bool = option(
        False, _SHOWN, "", "Count what is shown only if a doubtful aim is right."
    )

    @field_validator("photos", "poses", mode="before")
    @classmethod
    def _list_sources(cls, value: Any) -> Any:
        return as_list(value)

    @field_validator("takeoff", mode="before")
    @classmethod
    def _parse_takeoff(cls, value: Any) -> Any:
        is_number = isinstance(value, str) and re.fullmatch(r"\s*[+-]?\d+(\.\d*)?\s*", value)
        return float(value) if is_number else value

    @field_validator("photos")
    @classmethod
    def _check_folders(cls, sources: tuple[Any, ...]) -> tuple[Any, ...]:
        if not all(isinstance(each, str | os.PathLike) and str(each).strip() for each in sources):
            raise ValueError("give the path of a folder, or of a photo")
        return sources


class Matching(PhotoReading):
    """`Matching` holds the options of `match`. Limits that are left out keep the plan's values."""

    range: float | None = option(
        None, _SHOWN, "M", "Longest distance to a target.", gt=0, le=20_000
    )
    gsd: float | None = option(None, _SHOWN, "CM", "Coarsest pixel, in place of a range.", gt=0)
    min_view_angle: float | None = option(
        None, _SHOWN, "DEG", "Shallowest view, below the horizontal.", ge=-90, lt=90
    )

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        if not self.photos:
            raise ValueError("there are no photos; give their folder")
        if self.range and self.gsd:
            raise ValueError("--range and --gsd both set the range; give only one")
        if self.takeoff is not None and self.gps_offset is not None:
            raise ValueError("--takeoff and --gps-offset both set the altitudes; give only one")
        return self
