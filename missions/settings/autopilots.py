"""Describe how each autopilot moves, and what each flight format can hold, as plain data.

docs/flight.md gives the source of every figure, and says which were measured.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import Literal

from missions.settings.presets import PILOT_AIRCRAFT

AutopilotName = Literal["ardupilot", "px4", "dji", "ideal"]
LONG_LEG_M = 450.0
"""ArduPilot's files may split a leg with photos once it is this long."""
FREE_DROP_M = 1.0
"""A leg that loses at most this height needs no added waypoint, even under `descends_first`."""


@dataclass(frozen=True)
class Autopilot:
    """An `Autopilot` holds one firmware's stock dynamics, in metres, seconds and degrees."""

    acceleration: float
    vertical_acceleration: float
    jerk: float
    lag_s: float
    """A start and a stop together take this much longer than acceleration and jerk imply."""
    corners: Literal["overlap", "arc"]
    """A corner either overlaps the two legs' S-curves, or is rounded at a speed that it allows."""
    corner_radius_m: float
    corner_acceleration: float
    """The drone may accelerate sideways by this much in an arc."""
    yaw_rate: float
    tilt_rate: float
    settle_s: float
    """The camera is steady this long after the end of a turn."""
    shutter_s: float | None
    """A hovering drone keeps still this long before and after a photo. None is half the photo
    time, so that each photo of a hover takes a whole one."""
    spool_s: float
    """This part of `take_off_s` is spent on the ground."""
    take_off_s: float
    """A take-off takes this much longer than its height at the climb rate."""
    slow_landing_m: float
    """Below this height a landing comes down at `slow_landing_rate`."""
    slow_landing_rate: float
    touch_down_s: float
    """A landing takes this much longer than its heights at their rates."""
    descends_by_waypoint: bool
    """If a landing ignores the descent rate, a waypoint must lead down to it."""
    drift: float
    """A flight may run late by this share of its time. Batteries and separation allow for it."""


AUTOPILOTS: dict[AutopilotName, Autopilot] = {
    "ardupilot": Autopilot(
        acceleration=2.5,
        vertical_acceleration=1.0,
        jerk=1.0,
        lag_s=0.6,  # The simulator loses 0 to 0.7 s, and least on short legs.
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
        touch_down_s=2.7,
        descends_by_waypoint=True,
        drift=0.015,
    ),
    # PX4's figures are its parameters' defaults, or follow from its source. None was measured.
    "px4": Autopilot(
        acceleration=3.0,  # MPC_ACC_HOR
        vertical_acceleration=3.0,  # MPC_ACC_DOWN_MAX, the lesser of the two
        jerk=4.0,  # MPC_JERK_AUTO
        lag_s=2.5,  # It brakes as if 2 a / j late, and so creeps over the last metres.
        corners="arc",
        corner_radius_m=2.0,
        corner_acceleration=1.5,  # MPC_XY_TRAJ_P x MPC_ACC_HOR
        yaw_rate=45.0,  # MPC_YAWRAUTO_MAX up to 1.16
        tilt_rate=45.0,
        settle_s=2.5,  # Later versions turn at 60°/s, but reach that at only 20°/s².
        shutter_s=0.5,
        spool_s=4.0,  # COM_SPOOLUP_TIME and MPC_TKO_RAMP_T
        take_off_s=11.0,  # It also climbs the first 10 m at MPC_TKO_SPEED, 1.5 m/s.
        slow_landing_m=5.0,  # MPC_LAND_ALT2
        slow_landing_rate=0.7,  # MPC_LAND_SPEED
        touch_down_s=6.0,  # It slows from MPC_LAND_ALT1, and may crawl the last metre.
        descends_by_waypoint=False,
        drift=0.04,
    ),
    # DJI's figures are at the slow end of 182 logs of a Matrice 100 and 7 of other aircraft.
    "dji": Autopilot(
        acceleration=2.0,  # A leg from rest to rest lost v / 2.1 + 1 s, at 4 to 12 m/s.
        vertical_acceleration=1.0,  # The Matrice 100 averaged 0.7; the others peaked above 2.
        jerk=4.0,
        lag_s=1.0,
        corners="arc",
        corner_radius_m=2.0,
        corner_acceleration=1.5,  # No log shows a passing corner, so this is PX4's.
        yaw_rate=45.0,  # Turns of 130° to 180° took 2.2 to 3.6 s.
        tilt_rate=45.0,
        settle_s=1.5,
        shutter_s=1.0,
        spool_s=3.5,  # Lift-off came after 3 to 4 s.
        take_off_s=8.0,  # Measured: 4.5 to 7 s.
        slow_landing_m=6.0,
        slow_landing_rate=0.5,
        touch_down_s=8.0,  # The last 6 m took 8 to 19 s, and are given 20.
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
    """`Items` says how many entries of a flight file each part of a sortie takes, at most."""

    fixed: float = 0
    """Every sortie takes this many entries, whatever its path."""
    waypoint: float = 1
    hover: float = 0
    photo: float = 0
    lane: float = 0
    kilometre: float = 0
    """A format that splits long legs takes this many entries for each kilometre flown."""
    long_leg: float = 0
    """A format that splits legs with photos takes this many for each whole `LONG_LEG_M` of one."""


@dataclass(frozen=True)
class FileFormat:
    """A `FileFormat` holds the limits of one kind of flight file that planning must respect."""

    autopilot: AutopilotName
    items: Items = Items()
    most_items: float = inf
    longest_route_m: float = inf
    fastest: float = inf
    """The format can command no ground speed above this, in m/s."""
    slowest: float = 0.2
    """The format can command no ground speed below this, in m/s. A slower photo takes a hover."""
    passing_models: frozenset[str | None] | None = None
    """Drones of these presets pass a waypoint on their path, and all others halt at it.

    None in place of the set lets every drone pass. None within it stands for a drone with no
    preset.
    """
    trigger_gap_m: float = 8.0
    """A photo in passing that is nearer than this to its leg's end needs a waypoint of its own."""
    triggers_by_distance: bool = True
    """If the camera is triggered by distance, a lane's photos need no waypoints."""
    descends_first: bool = False
    """`descends_first` is true if some firmware may lose a leg's height at the leg's start."""
    rounding_deg: float = 0.0
    """Writing an angle changes it by at most this much."""

    def halts(self, preset: str | None) -> bool:
        """Return whether a drone of `preset` comes to rest at every waypoint."""
        return self.passing_models is not None and preset not in self.passing_models


_COPTER = FileFormat(
    "ardupilot", Items(fixed=5, waypoint=2, hover=1, photo=4, lane=6, long_leg=1), 650
)
_DJI_PASSING = frozenset(
    [None, *(name for name, aircraft in PILOT_AIRCRAFT.items() if aircraft.passes_straight)]
)

FILE_FORMATS: dict[str, FileFormat] = {
    "qgc-px4": FileFormat(
        "px4", Items(fixed=1, waypoint=2, hover=1, photo=4, lane=6), 500, descends_first=True
    ),
    "qgc-ardupilot": _COPTER,
    "waypoints": _COPTER,
    "dji-pilot": FileFormat(
        "dji",
        Items(fixed=1),
        most_items=65_535,
        fastest=15,
        slowest=1,
        passing_models=_DJI_PASSING,
        trigger_gap_m=inf,
    ),
    "dji-fly": FileFormat(
        "dji",
        Items(fixed=1, hover=-1, photo=1),
        most_items=100,
        fastest=15,
        slowest=1,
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
    "dji": FileFormat("dji", slowest=1, passing_models=_DJI_PASSING, trigger_gap_m=inf),
    "ideal": FileFormat("ideal", slowest=0, trigger_gap_m=0.0),
}
"""A plan follows its autopilot's entry here when it exports no file for that autopilot."""
