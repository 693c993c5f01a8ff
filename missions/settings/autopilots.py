"""How each autopilot moves, and what each flight format can hold, as plain data.

docs/flight.md gives the source of every figure, and says which were measured.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import Literal

AutopilotName = Literal["ardupilot", "px4", "dji", "ideal"]


@dataclass(frozen=True)
class Autopilot:
    """The stock dynamics of one autopilot. Units are metres, seconds and degrees."""

    acceleration: float
    vertical_acceleration: float
    jerk: float
    lag_s: float
    """The time that a start and a stop together lose beyond those limits."""
    corners: Literal["overlap", "arc"]
    """A corner either overlaps the two legs' S-curves, or is rounded at a speed that it allows."""
    corner_radius_m: float
    corner_acceleration: float
    """The sideways acceleration in an arc."""
    yaw_rate: float
    tilt_rate: float
    settle_s: float
    """The time from the end of a turn until the camera is steady."""
    shutter_s: float | None
    """A hovering drone keeps still this long before and after a photo. None is half the photo
    time, so that each photo of a hover takes a whole one."""
    spool_s: float
    """The part of `take_off_s` that is spent on the ground."""
    take_off_s: float
    """What a take-off takes beyond its height at the climb rate."""
    slow_landing_m: float
    """Below this height a landing comes down at `slow_landing_rate`."""
    slow_landing_rate: float
    touch_down_s: float
    """What a landing takes beyond its heights at their rates."""
    descends_by_waypoint: bool
    """Whether a landing ignores the descent rate, so that a waypoint must lead down to it."""
    drift: float
    """The share of its time by which a flight may run late. Batteries and separation allow it."""


AUTOPILOTS: dict[AutopilotName, Autopilot] = {
    "ardupilot": Autopilot(
        acceleration=2.5,
        vertical_acceleration=1.0,
        jerk=1.0,
        lag_s=0.68,
        corners="overlap",
        corner_radius_m=2.0,
        corner_acceleration=5.0,
        yaw_rate=60.0,
        tilt_rate=60.0,
        settle_s=1.5,
        shutter_s=0.5,
        spool_s=3.8,
        take_off_s=8.4,
        slow_landing_m=10.0,
        slow_landing_rate=0.5,
        touch_down_s=3.7,
        descends_by_waypoint=True,
        drift=0.015,
    ),
    "px4": Autopilot(
        acceleration=1.5,
        vertical_acceleration=2.0,
        jerk=4.0,
        lag_s=0.7,
        corners="arc",
        corner_radius_m=2.0,
        corner_acceleration=1.5,
        yaw_rate=45.0,
        tilt_rate=45.0,
        settle_s=1.5,
        shutter_s=0.5,
        spool_s=4.0,
        take_off_s=10.0,
        slow_landing_m=10.0,
        slow_landing_rate=0.7,
        touch_down_s=6.0,
        descends_by_waypoint=False,
        drift=0.04,
    ),
    "dji": Autopilot(
        acceleration=2.0,
        vertical_acceleration=1.0,
        jerk=4.0,
        lag_s=1.0,
        corners="arc",
        corner_radius_m=2.0,
        corner_acceleration=1.5,
        yaw_rate=45.0,
        tilt_rate=45.0,
        settle_s=1.5,
        shutter_s=1.0,
        spool_s=4.0,
        take_off_s=10.0,
        slow_landing_m=6.0,
        slow_landing_rate=0.5,
        touch_down_s=8.0,
        descends_by_waypoint=False,
        drift=0.04,
    ),
    "ideal": Autopilot(
        acceleration=inf,
        vertical_acceleration=inf,
        jerk=inf,
        lag_s=0.0,
        corners="arc",
        corner_radius_m=2.0,
        corner_acceleration=inf,
        yaw_rate=inf,
        tilt_rate=inf,
        settle_s=0.0,
        shutter_s=None,
        spool_s=0.0,
        take_off_s=0.0,
        slow_landing_m=0.0,
        slow_landing_rate=inf,
        touch_down_s=0.0,
        descends_by_waypoint=False,
        drift=0.0,
    ),
}


@dataclass(frozen=True)
class Items:
    """The most entries of a flight file that each part of a sortie takes."""

    fixed: float = 0
    waypoint: float = 1
    hover: float = 0
    photo: float = 0
    lane: float = 0
    kilometre: float = 0
    """For formats that split a long leg."""


@dataclass(frozen=True)
class FileFormat:
    """What planning must know of a kind of flight file."""

    autopilot: AutopilotName
    items: Items = Items()
    most_items: float = inf
    longest_route_m: float = inf
    fastest: float = inf
    """The highest ground speed that it can command."""
    passing_models: frozenset[str | None] | None = None
    """The presets that keep to the path as they pass a waypoint; the rest halt. None is all."""
    trigger_gap_m: float = 8.0
    """A photo in passing that is nearer than this to its leg's end needs a waypoint of its own."""
    triggers_by_distance: bool = True
    """Whether a lane's photos need no waypoints."""
    rounding_deg: float = 0.0
    """The most that writing an angle can change it."""

    def halts(self, preset: str | None) -> bool:
        """Whether a drone of `preset` comes to rest at every waypoint."""
        return self.passing_models is not None and preset not in self.passing_models


_COPTER = FileFormat("ardupilot", Items(fixed=6, waypoint=2, hover=1, photo=4, lane=6), 650)
_DJI_PASSING = frozenset(
    [None, "mavic-3e", "mavic-3t", "mavic-3m"]
    + [f"matrice-{model}" for model in ("30", "30t", "3d", "3td")]
)

FILE_FORMATS: dict[str, FileFormat] = {
    "qgc-px4": FileFormat("px4", Items(fixed=4, waypoint=2, hover=1, photo=4, lane=6), 500),
    "qgc-ardupilot": _COPTER,
    "waypoints": _COPTER,
    "dji-pilot": FileFormat(
        "dji",
        Items(fixed=1),
        most_items=65_535,
        fastest=15,
        passing_models=_DJI_PASSING,
        trigger_gap_m=inf,
    ),
    "dji-fly": FileFormat(
        "dji",
        Items(fixed=1, hover=-1, photo=1),
        most_items=100,
        fastest=15,
        passing_models=frozenset(),
        triggers_by_distance=False,
    ),
    "litchi": FileFormat(
        "dji",
        Items(fixed=1, photo=0.25, kilometre=0.51),
        most_items=99,
        longest_route_m=30_000,
        fastest=15,
        passing_models=frozenset(),
        rounding_deg=0.5,
    ),
}

NO_FILE: dict[AutopilotName, FileFormat] = {
    "ardupilot": FileFormat("ardupilot"),
    "px4": FileFormat("px4"),
    "dji": FileFormat("dji", passing_models=_DJI_PASSING, trigger_gap_m=inf),
    "ideal": FileFormat("ideal", trigger_gap_m=0.0),
}
"""How each autopilot is flown when no file is asked for it."""
