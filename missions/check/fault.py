"""Name what can be wrong with a plan, and how much is put down to rounding."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from missions.mission import LonLat

TOLERANCE_M = 0.05
TOLERANCE_DEG = 0.05
TOLERANCE_S = 0.02


class Kind(StrEnum):
    """A `Kind` names one thing that can be wrong with a plan, in the words that the user reads."""

    MALFORMED = "malformed"
    NOT_ON_GROUND = "not on the ground"
    LAUNCH_SITE = "not at its launch site"
    NOT_VERTICAL = "slanted take-off or landing"
    TOO_LOW = "too low"
    DESCENT = "descent too long"
    TOO_HIGH = "above the ceiling"
    UNKNOWN_GROUND = "over or beside unknown ground"
    RETURN_HEIGHT = "return height too low"
    RETURN_FLAG = "hazard of a return not flagged"
    NO_FLY = "in or beside a no-fly zone"
    AIRSPACE = "in or beside restricted airspace"
    OBSTACLE = "too near an obstacle"
    KEEP_IN = "outside the keep-in boundary"
    LINK = "out of sight of the launch site"
    TOO_FAR = "too far from the launch site"
    BACKWARDS = "clock runs backwards"
    TOO_FAST = "faster than the drone"
    TOO_SLOW = "slower than its commanded speed"
    COMMAND = "commanded speed out of reach"
    OFF_LEG = "vertex on no leg"
    BATTERY = "battery exceeded"
    SWAP = "no time to swap the battery"
    DRIVE = "the crew cannot get there"
    BATTERIES = "too many batteries"
    DRONES = "too many drones"
    SEPARATION = "drones too close"
    OFF_PATH = "photo not on the path"
    HOVER = "no time for the photos"
    LANE = "photo on the move outside a lane"
    AIM = "no time to aim"
    TRIGGER = "photo would not be triggered"
    BLUR = "photo blurred"
    CAMERA = "not the drone's camera"
    RANGE = "target out of range"
    SHALLOW = "view too shallow"
    FRAME = "target outside the frame"
    HIDDEN = "target hidden"
    GIMBAL = "beyond the gimbal's tilt"
    VIEWS = "views missing"
    WALL_SHARE = "less of a wall is shown than claimed"
    GSD = "coarser pixels than claimed"
    STRUCTURE = "structure is not the obstacle that it should be"
    SENSOR = "drone lacks the sensor"
    FALSELY_SEEN = "marked seen, but no photo shows it"
    FALSELY_UNSEEN = "marked unseen, but a photo shows it"
    AREA_SHARE = "less of the area is shown than claimed"
    NO_REASON = "unseen without a reason"
    WAYPOINT = "waypoint not visited"


@dataclass(frozen=True)
class Fault:
    """A `Fault` is one thing that is unsafe or untrue in a plan, with where it is."""

    kind: Kind
    where: str
    """`where` reads like "sortie 1/2, segment 7", counting segments from 1."""
    lonlat: LonLat | None = None
    detail: str = ""

    def __str__(self) -> str:
        place = f" at {self.lonlat[1]:.6f},{self.lonlat[0]:.6f}" if self.lonlat else ""
        return f"{self.kind}: {self.where}{place}" + (f": {self.detail}" if self.detail else "")
