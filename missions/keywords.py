"""Spell out the keywords of the API with their types, for editors and type checkers.

The models in `settings/` own the defaults, the bounds and the meanings. A test keeps the two alike.
"""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import pandas as pd
import pyproj
import shapely
from numpy.typing import NDArray
from rasterio.io import DatasetReaderBase

from missions.settings.autopilots import AutopilotName
from missions.settings.model import FlightFormat
from terrain import Terrain

FilePath: TypeAlias = str | os.PathLike[str]
Position: TypeAlias = tuple[float, float]
"""A `Position` is latitude first, then longitude."""
Layer: TypeAlias = (
    FilePath
    | pd.DataFrame
    | pd.Series
    | shapely.Geometry
    | Position
    | Sequence[shapely.Geometry | Sequence[float]]
    | NDArray[Any]
)
Layers: TypeAlias = Layer | Sequence[Layer]
Rasters: TypeAlias = FilePath | DatasetReaderBase | Sequence[FilePath | DatasetReaderBase]
Crs: TypeAlias = str | int | pyproj.CRS
Camera: TypeAlias = str | Sequence[float] | Mapping[str, float]
"""A `Camera` gives sensor width, height and focal length in mm, then pixels across and up."""
Sorties: TypeAlias = str | Iterable[str | tuple[int, int] | tuple[int, int, float]] | pd.DataFrame


class _Changeable(TypedDict, total=False):
    """`plan` and `replan` both take these keywords."""

    targets: Layer | None
    launch: Layers
    no_fly: Layers
    airspace: Layers
    obstacles: Layers
    range: float
    gsd: float | str | None
    min_view_angle: float
    target_height: float
    capture: Literal["moving", "hover"]
    stop_time: float
    photo_time: float
    exposure: float
    max_blur: float
    max_incidence: float
    max_pitch: float
    autopilot: AutopilotName
    acceleration: float | None
    yaw_rate: float | None
    position_error: float
    heading_error: float
    min_clearance: float
    max_height: float
    margin: float
    water_level: float | None
    launch_height: float | None
    keep_link: bool
    max_distance: float | None
    antenna_height: float
    obstacle_margin: float
    authorised: str | Sequence[str]
    date: str | datetime.date | None
    date_span: float
    separation: float
    timing_slack: float
    wind: tuple[float, float] | str
    speed: float
    max_ground_speed: float
    climb_rate: float
    descent_rate: float
    endurance: float
    reserve: float
    swap_time: float
    batteries: int | None
    drive_speed: float | None
    objective: Literal["total", "makespan", "latency", "scatter"]
    coverage: str | int | None
    front_overlap: float
    side_overlap: float
    tilt: float
    method: str
    assign: str
    seed: int
    effort: float
    time_limit: float | None
    export: str | Sequence[FlightFormat]
    title: str | None
    targets_crs: Crs | None
    no_fly_crs: Crs | None
    no_fly_radius: float | None
    obstacle_height: float | None
    id_column: str | None
    encoding: str | None


class PlanKeywords(_Changeable, total=False):
    """`plan` and `sweep` take these keywords, which are the flags of `sightroute plan`."""

    terrain: Rasters | Terrain
    launch_along: Layer | None
    roads: Layer | None
    area: Layer | None
    corridor: Layer | None
    viewpoints: Layer | None
    waypoints: Layer | None
    keep_in: Layer | None
    surface: Rasters
    terrain_crs: Crs | None
    band: int | None
    height_unit: Literal["m", "ft", "us-ft"] | None
    fill_gaps: bool
    void_zeros: bool
    camera: Camera
    structure_height: float | str | None
    structure_radius: float
    views: int
    facades: bool
    drones: int
    preset: str | None
    fleet: Sequence[Mapping[str, Any]]
    priority: str | None
    sample: str | None
    needs: str | None
    choose_launch: int | None
    pattern: Literal["stops", "grid", "crossed"]
    width: float | None


class _PhotoReading(TypedDict, total=False):
    """`replan` and `match` both take these keywords, which say how to read photos."""

    poses: Layers
    poses_crs: Crs | None
    takeoff: float | str | tuple[float, float] | None
    gps_offset: float | None
    camera_pitch: float | None
    lens: Camera | None
    trust_doubtful: bool


class ReplanKeywords(_Changeable, _PhotoReading, total=False):
    """`replan` takes these keywords, which are the flags of `sightroute replan`."""

    photos: FilePath | Sequence[FilePath]
    flown: Sorties
    lost: int | str | Iterable[int]
    received: Sorties
    retake: FilePath | Iterable[FilePath] | pd.DataFrame
    spare_like: int | str | Iterable[int]
    at: str | Sequence[str]


class MatchKeywords(_PhotoReading, total=False):
    """`match` takes these keywords, which are the flags of `sightroute match`."""

    range: float | None
    gsd: float | None
    min_view_angle: float | None
