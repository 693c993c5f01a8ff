"""Validate the settings together with the inputs, which is all that `plan` is given."""

from __future__ import annotations

import os
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from missions.settings.fields import Model, option
from missions.settings.model import Settings

_INPUTS, _READING = "Inputs", "Reading the inputs"
REPEATED = ("terrain", "surface", "launch", "no_fly", "airspace", "obstacles")
"""These inputs may be given more than once."""
COPERNICUS = "copernicus"
"""This word, given in place of a raster's path, asks for a download."""
WORKER_WAIT_S = 30.0
"""By default, a sweep waits this long for a Dask scheduler to have a worker."""


class Reading(Model):
    """`Reading` holds the options for reading layers, which `plan` and `replan` share."""

    targets_crs: Any = option(
        None, _READING, "CRS", "For layers that have no CRS, other than zones and obstacles."
    )
    no_fly_crs: Any = option(
        None, _READING, "CRS", "For zones, keep-in and obstacles that have no CRS."
    )
    no_fly_radius: float | None = option(
        None, _READING, "M", "Radius round no-fly points and lines that give none.", gt=0
    )
    obstacle_height: float | None = option(
        None, _READING, "M", "Height of the obstacles that give none.", gt=0, le=10_000
    )
    id_column: str | None = option(None, _READING, "COLUMN", "Column of the targets' ids.")
    encoding: str | None = option(None, _READING, "NAME", "Text encoding, where files name none.")


class Request(Settings, Reading):
    """A `Request` holds a mission's inputs, the options for reading them, and its settings.

    A layer is anything that `read_layer` takes. `FILE:LAYER` picks one of a file's several.
    """

    terrain: tuple[Any, ...] = option(
        (),
        _INPUTS,
        "FILE",
        "Elevation raster, folder or zip, or `copernicus` to download. May repeat.",
    )
    launch: tuple[Any, ...] = option(
        (), _INPUTS, "LAT,LON", "Launch site, or a point file of them. May repeat."
    )
    launch_along: Any = option(
        None, _INPUTS, "FILE", "Roads or open ground on which to find launch sites."
    )
    roads: Any = option(None, _INPUTS, "FILE", "Lines that crews drive along; needs --drive-speed.")
    targets: Any = option(None, _INPUTS, "FILE", "Points or footprints to photograph.")
    area: Any = option(None, _INPUTS, "FILE", "Polygons whose ground is to be photographed.")
    corridor: Any = option(None, _INPUTS, "FILE", "Lines to photograph along; needs --width.")
    viewpoints: Any = option(None, _INPUTS, "FILE", "The only places to take photos from.")
    waypoints: Any = option(None, _INPUTS, "FILE", "Places that must be flown to.")
    no_fly: tuple[Any, ...] = option((), _INPUTS, "FILE", "Zones to keep out of. May repeat.")
    airspace: tuple[Any, ...] = option(
        (), _INPUTS, "FILE", "Zones with their own heights, kinds and times. May repeat."
    )
    obstacles: tuple[Any, ...] = option(
        (), _INPUTS, "FILE", "Masts, wires and buildings with a height. May repeat."
    )
    keep_in: Any = option(None, _INPUTS, "FILE", "Polygons to stay inside.")
    surface: tuple[Any, ...] = option(
        (), _INPUTS, "FILE", "Raster with trees and buildings: blocks sight, sets the floor."
    )

    terrain_crs: Any = option(None, _READING, "CRS", "CRS of rasters that have none.")
    band: int | None = option(None, _READING, "N", "The raster's band of heights.", ge=1)
    height_unit: Literal["m", "ft", "us-ft"] | None = option(
        None, _READING, "m|ft|us-ft", "Unit of the raster's heights."
    )
    fill_gaps: bool = option(False, _READING, "", "Close small voids at their highest rim.")
    void_zeros: bool = option(False, _READING, "", "Take heights of exactly 0 for nodata.")

    @property
    def settings(self) -> Settings:
        """The settings are the request without its inputs and the options for reading them."""
        given = self.model_fields_set & Settings.model_fields.keys()
        return Settings.of({name: getattr(self, name) for name in given})

    @field_validator(*REPEATED, mode="before")
    @classmethod
    def _listed(cls, value: Any) -> Any:
        return as_list(value)

    @field_validator("terrain", "surface")
    @classmethod
    def _paths(cls, sources: tuple[Any, ...]) -> tuple[Any, ...]:
        if not all(isinstance(source, str | os.PathLike) for source in sources):
            raise ValueError("give the path of a raster, or of a folder of tiles")
        return sources

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.terrain and not self.surface:
            raise ValueError(
                "there is no terrain; give an elevation raster with --terrain, or download one "
                "with --terrain copernicus"
            )
        if not self.launch and self.launch_along is None:
            raise ValueError(
                "there is no launch site; give one with --launch LAT,LON, or roads to find them "
                "on with --launch-along"
            )
        if self.roads is not None and self.drive_speed is None:
            raise ValueError("--roads are for driving between launch sites; give --drive-speed too")
        if all(work is None for work in (self.targets, self.area, self.corridor, self.waypoints)):
            raise ValueError(
                "there is nothing to fly to; give --targets, --area, --corridor or --waypoints"
            )
        if self.corridor is not None and self.width is None:
            raise ValueError("--corridor needs its --width in metres")
        if self.width is not None and self.corridor is None:
            raise ValueError("--width is a corridor's; give --corridor too, or drop it")
        if self.targets is None and self.count:
            raise ValueError("--coverage as a count is of --targets; for an area give a share")
        if self.passes and self.area is None and self.corridor is None:
            raise ValueError(f"--pattern {self.pattern} needs an --area or a --corridor")
        return self


def as_list(value: Any) -> Any:
    """Return one input or several as a sequence. A pair of numbers is one position."""
    if value is None:
        return ()
    if not isinstance(value, list | tuple):
        return (value,)
    one_position = len(value) == 2 and all(isinstance(part, int | float) for part in value)
    return (tuple(value),) if one_position else value
