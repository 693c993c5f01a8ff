"""A mission is a finished plan as plain data: what its file holds, and all that writers may use.

Positions are longitude and latitude in WGS 84. Altitudes are metres in the terrain's own datum.
Times are seconds from the mission's start.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import shapely
from pydantic import FiniteFloat

from missions.errors import InputError
from missions.settings.model import Settings
from missions.structure import Pose, Structure, Wall
from missions.zone import Zone
from planner.arrays import Floats
from terrain import Frame, Terrain

LonLat = tuple[float, float]
PlaceKind = Literal[
    "launch", "waypoint", "viewpoint", "no_fly", "keep_in", "area", "swept", "gap", "ground_route",
    "obstacle", "airspace", "road",
]  # fmt: skip


class Reason(StrEnum):
    """A `Reason` says why a target is unseen."""

    NO_POSITION = "no position in the input"
    OFF_TERRAIN = "off the terrain"
    NO_DATA = "off the terrain, on nodata"
    HIDDEN = "hidden"
    OUT_OF_RANGE = "out of range of every viewpoint"
    TOO_FINE = "too far from the floor for its pixel size"
    TOO_LARGE = "too large to frame whole within range"
    ONE_SIDED = "cannot be seen from every side"
    PARTY_WALL = "against another structure"
    UNFACED = "no flyable place faces it within range"
    IN_ZONE = "inside a no-fly zone"
    OBSTRUCTED = "at an obstacle or under a zone that leaves no room to see it"
    OUTSIDE_KEEP_IN = "outside the keep-in boundary"
    CUT_OFF = "cut off from the launch sites"
    BATTERY = "beyond the battery"
    BATTERIES = "no battery left for it"
    IDLE_SITE = "too far from the launch sites in use"
    LINK = "out of radio contact with the launch sites"
    DISTANCE = "beyond the greatest distance from a launch site"
    SENSOR = "no drone with the sensor"
    COVERAGE = "left out by the coverage asked for"
    SECTOR = "its sector could not be planned"


class Lane(NamedTuple):
    """A `Lane` is a stretch of a sortie along which photos are taken with one aim.

    The first is taken at vertex `first`, and then one every `spacing_m` until vertex `last`.
    """

    first: int
    last: int
    spacing_m: float


class Failsafe(NamedTuple):
    """A `Failsafe` describes a straight return to home (RTH) from anywhere on a sortie."""

    height_m: float
    """A return at this height above the launch site clears the known ground."""
    above_ceiling: bool
    crosses_zone: bool
    crosses_unknown: bool


@dataclass(frozen=True, eq=False)
class Drive:
    """A `Drive` is a crew's move to another launch site."""

    origin: str
    """`origin` names the launch site that the crew leaves."""
    lonlat: Floats
    distance_m: float
    duration_s: float
    """The duration does not include the battery swap."""
    off_road_m: float = 0.0
    """This much of the distance is on no road that was given, and is timed as a walk."""


@dataclass(frozen=True, eq=False)
class Sortie:
    """A `Sortie` is one flight on one battery, from ground to ground.

    `lonlat`, `altitudes_m` and `times_s` have a row for each vertex. A hover is the same position
    twice.
    """

    drone: int
    number: int
    lonlat: Floats
    altitudes_m: Floats
    times_s: Floats
    launch: str = ""
    """`launch` names the launch site where the drone lands."""
    lanes: tuple[Lane, ...] = ()
    charge: float | None = None
    """If the sortie begins in the air, `charge` is the share of a full battery then left."""
    failsafe: Failsafe | None = None
    lost_link_s: tuple[tuple[float, float], ...] = ()
    """Between each pair of times, the terrain hides the drone from its launch site."""
    speeds: Floats | None = None
    """`speeds` has the speed that each waypoint commands, in m/s.

    A speed is over the ground, or vertical on a vertical leg. NaN marks the other vertices, which
    only trace the clock. A plan of format 1 has no speeds, as each of its vertices is a waypoint.
    """
    drive: Drive | None = None
    """This drive brings the crew to the sortie's launch site, if it was at another."""

    @property
    def name(self) -> str:
        return f"{self.drone}/{self.number}"

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1] - self.times_s[0])


@dataclass(frozen=True)
class Photo:
    """A `Photo` is one planned exposure: its time, its place and the camera's aim."""

    drone: int
    sortie: int
    time_s: float
    lonlat: LonLat
    altitude_m: float
    yaw_deg: float
    """Yaw runs clockwise from true north."""
    pitch_deg: float
    """A pitch of -90 is straight down."""
    fov_deg: tuple[float, float]
    targets: tuple[str, ...] = ()
    """`targets` has the ids of the targets shown. A photo of an area may have none."""
    on_the_move: bool = False
    """A photo on the move is taken in passing, either aimed or as part of a `Lane`."""
    id: str = ""
    """The third photo of sortie 2/1 is D2S1P003. A `Mission` names those that come with no id."""

    @property
    def sortie_id(self) -> str:
        return f"D{self.drone}S{self.sortie}"

    def make_pose(self, pixel_rad: float) -> Pose:
        aim = self.yaw_deg, self.pitch_deg
        return Pose(*self.lonlat, self.altitude_m, *aim, *self.fov_deg, pixel_rad)


@dataclass(frozen=True)
class Target:
    """A `Target` is a point or structure to photograph, with what the plan achieves for it."""

    id: str
    lonlat: LonLat | None
    attributes: Mapping[str, Any] = field(default_factory=dict)
    """The attributes are the user's own columns, as JSON values."""
    weight: float = 1.0
    needs: tuple[str, ...] = ()
    """Each need is a sensor, or a drone's name."""
    altitude_m: float | None = None
    """Photos aim at this altitude, where the ground is known."""
    seen: bool = False
    reason: str | None = None
    seen_earlier: bool = False
    """A target is seen earlier if a sortie flown before a replan showed it.

    No photo of the new plan then does.
    """
    structure: Structure | None = None
    max_gsd_cm: float | None = None
    """The target's own row asks for a ground sample distance (GSD) no coarser than this."""
    gsd_cm: float | None = None
    """`gsd_cm` is the best photo's pixel size at the target's worst part, square to the view."""
    views_deg: tuple[float, ...] = ()
    """A structure, or a target that needs several views, has a bearing to each view's camera."""
    walls: tuple[Wall, ...] = ()
    """`walls` says what is shown of each of a prism's walls, if facades were asked for."""
    earlier: tuple[Pose, ...] = ()
    """In a replan, `earlier` has the photos already taken that may hold some views or walls."""

    def is_many_sided(self, settings: Settings) -> bool:
        """Tell whether the target is a structure or needs several views."""
        return self.structure is not None or settings.views > 1

    def has_facades(self, settings: Settings) -> bool:
        return bool(settings.facades and self.structure and self.structure.footprint)

    def count_views(self, settings: Settings) -> int:
        """Return how many photos must hold the target whole. Facades replace a single view."""
        return 0 if settings.views == 1 and self.has_facades(settings) else settings.views

    def find_gsd_cm(self, settings: Settings) -> float:
        """Return the coarsest pixel that the target's own row allows, or infinity."""
        return (isinstance(settings.gsd, str) and self.max_gsd_cm) or np.inf


@dataclass(frozen=True)
class Obstacle:
    """An `Obstacle` closes all the air below its top.

    Its place's geometry is a point for a mast, a line for a wire, and a polygon for a prism.
    """

    tops_m: tuple[FiniteFloat | None, ...]
    """`tops_m` has the top's altitude, or one for each vertex of a wire. None means no top."""
    radius_m: FiniteFloat = 0.0
    """The obstacle may reach this far beyond its geometry, by its radius and survey accuracy."""
    is_target: bool = False
    """`is_target` marks a target or a corridor's line, which stands as high as the settings say."""


@dataclass(frozen=True)
class Place:
    """A `Place` is any feature of a plan that is not a sortie, a photo or a target."""

    kind: PlaceKind
    name: str
    geometry: shapely.Geometry
    altitude_m: float | None = None
    """A launch site's ground has this altitude, or a waypoint is flown at it."""
    height_m: float | None = None
    """`height_m` is the height above the ground, where the user gave one."""
    weight: float = 1.0
    reason: str | None = None
    """`reason` says why a waypoint is not flown to."""
    obstacle: Obstacle | None = None
    """Every place of the kind "obstacle" has an `obstacle`, and no other place does."""
    zone: Zone | None = None
    """Every place of the kind "airspace" has a `zone`, and no other place does."""
    centre_line: shapely.Geometry | None = None
    """An area that is a corridor has the lines that it was widened from."""

    @property
    def roof_m(self) -> float | None:
        """Return the top's altitude if the place blocks sight, as only a target's prism does."""
        if self.obstacle and self.obstacle.is_target and isinstance(self.geometry, shapely.Polygon):
            return self.obstacle.tops_m[0]
        return None


def positions(points: Iterable[Place]) -> Floats:
    """Return the longitudes and latitudes of places that are points, with shape (n, 2)."""
    return np.asarray(shapely.get_coordinates([point.geometry for point in points]))


class Window(NamedTuple):
    """A `Window` is a box of terrain in the local frame at `origin`, with its heights' checksum."""

    origin: LonLat
    bounds: tuple[float, float, float, float]
    checksum: str


@dataclass(frozen=True)
class TerrainRecord:
    """A `TerrainRecord` says which heights a plan was made on, and how they were read."""

    paths: tuple[Path, ...]
    surface_paths: tuple[Path, ...]
    reading: Mapping[str, Any]
    """`reading` has the keywords of `Terrain.open`."""
    origin: LonLat
    """The plan's local frame has its origin here."""
    bounds: tuple[float, float, float, float]
    """`bounds` encloses the window that was used, in metres in the local frame."""
    checksum: str
    """`checksum` is that of the ground's window, followed by the surface's if there is one."""
    sectors: tuple[Window, ...] = ()
    """A sweep never reads the whole of `bounds`, but only these windows."""
    description: str = ""
    """One line gives the cell size, surface or bare earth, the unit and the vertical datum."""
    notice: str = ""
    """The terrain's licence asks for this notice to be shown."""

    @property
    def windows(self) -> tuple[Window, ...]:
        return self.sectors or (Window(self.origin, self.bounds, self.checksum),)

    @property
    def at_hand(self) -> bool:
        return all(path.exists() for path in (*self.paths, *self.surface_paths))

    def changed(self) -> bool:
        """Tell whether the heights now differ from those that the plan was made on."""
        terrains = dict.fromkeys(reversed(self.open()))
        return any(
            checksum != "".join(t.window(Frame(*origin), bounds).checksum for t in terrains)
            for origin, bounds, checksum in self.windows
        )

    @property
    def frame(self) -> Frame:
        return Frame(*self.origin)

    def open(self) -> tuple[Terrain, Terrain]:
        """Return the surface, which blocks sight and sets the floor, then the bare ground."""
        for flag, paths in (("--terrain", self.paths), ("--surface", self.surface_paths)):
            for path in (path for path in paths if not path.exists()):
                raise InputError(f"{path} is not there; say where it has moved with {flag}")
        ground = Terrain.open(self.paths, **self.reading)
        if not self.surface_paths:
            return ground, ground
        return Terrain.open(self.surface_paths, **self.reading), ground


@dataclass(frozen=True, eq=False)
class Mission:
    """A `Mission` is a finished plan: its settings, terrain, flights, targets and places."""

    settings: Settings
    terrain: TerrainRecord
    sorties: tuple[Sortie, ...]
    photos: tuple[Photo, ...]
    targets: tuple[Target, ...]
    places: tuple[Place, ...]
    warnings: tuple[str, ...] = ()
    summary: Mapping[str, Any] = field(default_factory=dict)
    """`summary` holds the figures of `missions.summary.summarise`."""

    def __post_init__(self) -> None:
        if not all(photo.id for photo in self.photos):
            object.__setattr__(self, "photos", _name_photos(self.photos))

    def photos_of(self, sortie: Sortie) -> list[Photo]:
        """Return a sortie's photos in the order taken."""
        return self._photos_by_sortie[sortie.drone, sortie.number]

    def places_of(self, kind: PlaceKind) -> list[Place]:
        return [place for place in self.places if place.kind == kind]

    @cached_property
    def _photos_by_sortie(self) -> dict[tuple[int, int], list[Photo]]:
        grouped = defaultdict(list)
        for photo in sorted(self.photos, key=lambda photo: photo.time_s):
            grouped[photo.drone, photo.sortie].append(photo)
        return grouped


def _name_photos(photos: Sequence[Photo]) -> tuple[Photo, ...]:
    """Give each photo that has no id the next free one of its sortie, in the order taken."""
    named, taken, numbers = list(photos), {photo.id for photo in photos}, Counter[str]()
    for index, photo in sorted(enumerate(photos), key=lambda item: item[1].time_s):
        while not named[index].id:
            numbers[photo.sortie_id] += 1
            if (name := f"{photo.sortie_id}P{numbers[photo.sortie_id]:03}") not in taken:
                named[index] = replace(photo, id=name)
    return tuple(named)
