"""Define every setting of a mission. A field is at once a flag, a TOML key and a Python keyword."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from math import cos, isclose, radians, sin
from typing import Any, Literal, Self

from pydantic import NonNegativeFloat, field_validator, model_validator

from missions.settings.autopilots import (
    AUTOPILOTS,
    FILE_FORMATS,
    NO_FILE,
    Autopilot,
    AutopilotName,
    FileFormat,
)
from missions.settings.drone import Camera, Drone, FleetEntry
from missions.settings.fields import Model, option
from missions.settings.presets import PRESETS, with_presets

FlightFormat = Literal[
    "qgc-px4", "qgc-ardupilot", "waypoints", "dji-pilot", "dji-fly", "litchi", "gpkg"
]

TALLEST_M = 1000.0
_THINNEST_BAND_M = 1.0
_ALLOWANCE_SHARE = 0.2
"""The position error takes at most this share of the band from floor to ceiling, at each end."""
_CAMERA = Camera.model_construct(
    sensor_width_mm=17.3, sensor_height_mm=13.0, focal_mm=12.29, pixels_across=5280, pixels_up=3956
)
_PHOTOS, _LIMITS, _FLEET, _GOAL, _AREAS, _SOLVER, _AUTOPILOT = (
    "Photos", "Flight limits", "Drones", "Goal", "Areas", "Solver", "Autopilot"
)  # fmt: skip
_STRUCTURES = "Structures"
_STEEPEST_VIEW_DEG = 60.0


class Settings(Model):
    """`Settings` holds the values that a plan is made for, and that `check` holds it to."""

    range: float = option(300.0, _PHOTOS, "M", "Longest distance to a target.", gt=0, le=20_000)
    gsd: float | str | None = option(
        None, _PHOTOS, "CM|COLUMN", "Coarsest pixel, which sets the range; or each target's own."
    )
    min_view_angle: float = option(
        20.0, _PHOTOS, "DEG", "Shallowest view, below the horizontal.", ge=0, lt=90
    )
    target_height: float = option(1.0, _PHOTOS, "M", "Targets' height above the ground.", ge=0)
    camera: Camera = option(
        _CAMERA, _PHOTOS, "W,H,F,X,Y", "Sensor width, height and focal length in mm, then pixels."
    )
    capture: Literal["moving", "hover"] = option(
        "moving",
        _PHOTOS,
        "moving|hover",
        "Take photos in passing, or from hovers; by default moving, if every format can.",
    )
    stop_time: float = option(0.5, _PHOTOS, "S", "Settling at each hover, after braking.", ge=0)
    photo_time: float = option(2.0, _PHOTOS, "S", "Least time between photos.", ge=0)
    exposure: float = option(0.001, _PHOTOS, "S", "Shutter time; 0 ignores blur.", ge=0, le=1)
    max_blur: float = option(1.0, _PHOTOS, "PIXELS", "Most motion blur in a photo.", gt=0)

    structure_height: float | str | None = option(
        None, _STRUCTURES, "M|COLUMN", "Makes targets solid: points are masts, and polygons prisms."
    )
    structure_radius: float = option(5.0, _STRUCTURES, "M", "Radius of a mast.", ge=0, le=500)
    views: int = option(
        1, _STRUCTURES, "N", "See each target from so many directions round it.", ge=1, le=36
    )
    facades: bool = option(False, _STRUCTURES, "", "Photograph every wall of each prism.")
    max_incidence: float = option(
        60.0, _STRUCTURES, "DEG", "Widest angle between a view and a wall's normal.", ge=5, le=85
    )
    max_pitch: float = option(
        30.0, _STRUCTURES, "DEG", "How far the gimbal tilts above the horizontal.", ge=0, le=80
    )

    autopilot: AutopilotName = option(
        "ardupilot",
        _AUTOPILOT,
        "NAME",
        "Whose motion the clock follows: ardupilot, px4, dji or ideal; by default that of the "
        "first --export format, else ardupilot.",
    )
    acceleration: float | None = option(
        None, _AUTOPILOT, "M/S2", "Level acceleration; by default the autopilot's.", ge=0.1, le=50
    )
    yaw_rate: float | None = option(
        None, _AUTOPILOT, "DEG/S", "Rate of turning to aim; by default the autopilot's.", ge=1
    )
    position_error: float = option(
        3.0, _AUTOPILOT, "M", "Kept in hand in frames, sight lines, floor and ceiling.", ge=0, le=50
    )
    height_allowance: NonNegativeFloat | None = None
    """The planner sets this cap on `height_allowance_m` if more would close a launch site."""
    heading_error: float = option(
        4.0, _AUTOPILOT, "DEG", "Kept in hand at the edges of frames.", ge=0, le=30
    )

    min_clearance: float = option(30.0, _LIMITS, "M", "Least height above the ground.", gt=0)
    max_height: float = option(120.0, _LIMITS, "M", "Greatest height above the ground.", gt=0)
    margin: float = option(
        10.0, _LIMITS, "M", "Sideways distance from ground, zones and nodata.", ge=0, le=2000
    )
    water_level: float | None = option(
        None, _LIMITS, "M", "Altitude of the water over a sea floor or nodata.", ge=-500, le=9000
    )
    launch_height: float | None = option(
        None, _LIMITS, "M", "The pad's height above the terrain.", ge=-500, le=1000
    )
    keep_link: bool = option(False, _LIMITS, "", "Stay in sight of the launch site's antenna.")
    max_distance: float | None = option(
        None, _LIMITS, "M", "Greatest distance from the launch site.", ge=50, le=1e6
    )
    antenna_height: float = option(
        2.0, _LIMITS, "M", "The controller's antenna, above the pad.", gt=0, le=1000
    )
    obstacle_margin: float = option(
        15.0, _LIMITS, "M", "Distance kept beside and above obstacles.", ge=0, le=1000
    )
    authorised: tuple[str, ...] = option(
        (), _LIMITS, "ZONE", "Id or name of an --airspace zone that the crew may enter. May repeat."
    )
    date: str | None = option(
        None,
        _LIMITS,
        "TIME",
        "When the mission starts, as in 2027-05-01T09:30+02:00; by default timed zones all apply.",
    )
    date_span: float = option(
        60.0,
        _LIMITS,
        "MIN",
        "Zones in force within so long of --date apply; a longer plan lengthens it.",
        gt=0,
        le=1e6,
    )
    separation: float = option(15.0, _LIMITS, "M", "Distance between drones; 0 is off.", ge=0)
    timing_slack: float = option(20.0, _LIMITS, "S", "How far drones' clocks may drift.", ge=0)
    wind: tuple[float, float] = option(
        (0.0, 0.0), _LIMITS, "M/S,DEG", "Wind speed, and the bearing that it blows from."
    )

    drones: int = option(
        1, _FLEET, "N", "Number of drones; by default one for each launch site.", ge=1, le=1000
    )
    preset: str | None = option(None, _FLEET, "NAME", f"A named drone: {', '.join(PRESETS)}.")
    speed: float = option(12.0, _FLEET, "M/S", "Airspeed.", gt=0)
    max_ground_speed: float = option(15.0, _FLEET, "M/S", "Cap on ground speed downwind.", gt=0)
    climb_rate: float = option(4.0, _FLEET, "M/S", "Fastest climb.", gt=0)
    descent_rate: float = option(3.0, _FLEET, "M/S", "Fastest descent.", gt=0)
    endurance: float = option(35.0, _FLEET, "MIN", "Flight time on a full battery.", gt=0)
    reserve: float = option(0.2, _FLEET, "SHARE", "Share of a battery left unused.", ge=0, lt=1)
    swap_time: float = option(3.0, _FLEET, "MIN", "Pause between a drone's sorties.", ge=0)
    batteries: int | None = option(None, _FLEET, "N", "Most sorties for each drone.", ge=1)
    drive_speed: float | None = option(
        None, _FLEET, "KM/H", "Lets crews drive to other launch sites.", ge=1, le=200
    )
    fleet: tuple[FleetEntry, ...] = ()

    objective: Literal["total", "makespan", "latency", "scatter"] = option(
        "makespan",
        _GOAL,
        "NAME",
        "makespan: last landing; total: time in the air; latency: weighted time to first sight; "
        "scatter: consecutive stops far apart.",
    )
    coverage: str | None = option(
        None, _GOAL, "80%|25", "See only this share of the targets' weight, or this many of them."
    )
    priority: str | None = option(None, _GOAL, "COLUMN", "Column of the targets' weights.")
    sample: str | None = option(None, _GOAL, "COLUMN=N", "See N targets of each value of COLUMN.")
    needs: str | None = option(
        None, _GOAL, "COLUMN", "Column naming the sensor or the drone that a target needs."
    )
    choose_launch: int | None = option(None, _GOAL, "K", "Use the best K launch sites.", ge=1)

    pattern: Literal["stops", "grid", "crossed"] = option(
        "stops",
        _AREAS,
        "NAME",
        "stops: aimed photos from viewpoints; grid: overlapping lanes; crossed: two grids at right "
        "angles with a tilted camera, for 3D models.",
    )
    width: float | None = option(None, _AREAS, "M", "Full width of a corridor.", gt=0)
    front_overlap: float = option(0.75, _AREAS, "SHARE", "Grid overlap along a lane.", ge=0, lt=1)
    side_overlap: float = option(0.65, _AREAS, "SHARE", "Grid overlap between lanes.", ge=0, lt=1)
    tilt: float = option(
        25.0, _AREAS, "DEG", "A crossed grid's camera, up from straight down.", ge=0, le=60
    )

    method: str = option(
        "search", _SOLVER, "NAME", "search, exact, greedy, bee-colony, genetic, and more: see docs."
    )
    assign: str = option(
        "search", _SOLVER, "NAME", "Sharing among drones: search, relative-distance or brute-force."
    )
    seed: int = option(0, _SOLVER, "N", "The same seed gives the same plan.", ge=0, lt=2**32)
    effort: float = option(1.0, _SOLVER, "FACTOR", "More effort, shorter flights.", gt=0, le=1000)
    time_limit: float | None = option(
        None, _SOLVER, "S", "Search by the clock; the plan may then differ between runs.", gt=0
    )
    export: tuple[FlightFormat, ...] = option(
        (),
        "Output",
        "FORMAT,...",
        "Flight files to write, with sorties that fit them: qgc-px4, qgc-ardupilot, waypoints, "
        "dji-pilot, dji-fly, litchi, gpkg.",
    )
    title: str | None = option(
        None, "Output", "TEXT", "The mission's name, on the briefing and the map.", max_length=200
    )

    @property
    def aircraft(self) -> tuple[Drone, ...]:
        """The fleet's drones have every figure resolved, and come in the order of their numbers."""
        return tuple(
            self._resolve_drone(number, entry) for number, entry in enumerate(self.entries, 1)
        )

    @property
    def radius_of_action_m(self) -> float:
        """No drone can fly farther from its launch site than this and come back."""
        return max(min(d.speed, d.max_ground_speed) * d.sortie_limit_s / 2 for d in self.aircraft)

    @property
    def is_tethered(self) -> bool:
        """A mission is tethered if the air that a drone may use depends on its launch site."""
        return self.keep_link or self.max_distance is not None

    @property
    def entries(self) -> list[FleetEntry]:
        """The fleet is listed here with one entry for each drone."""
        fleet = self.fleet or (FleetEntry(count=self.drones),)
        return [
            single
            for entry in fleet
            for single in [entry.model_copy(update={"count": 1})] * entry.count
        ]

    @property
    def share(self) -> float:
        """This share of the targets' weight is to be seen."""
        return float(self.coverage[:-1]) / 100 if self.coverage and not self.count else 1.0

    @property
    def count(self) -> int | None:
        """This many targets are to be seen, if the coverage is a count."""
        return int(self.coverage) if self.coverage and self.coverage.isdigit() else None

    @property
    def common_gsd(self) -> float | None:
        """The common GSD is the coarsest pixel in cm, if one figure holds for every target."""
        return None if isinstance(self.gsd, str) else self.gsd

    @property
    def steepest_view_deg(self) -> float:
        """A view from higher above the horizontal than this counts for no side of a target."""
        return max(_STEEPEST_VIEW_DEG, (90 + self.min_view_angle) / 2)

    @property
    def passes(self) -> int:
        """Lanes cover the areas this many times, which is 0 if they are seen from viewpoints."""
        return {"stops": 0, "grid": 1, "crossed": 2}[self.pattern]

    @property
    def lane_tilt_deg(self) -> float:
        """A lane's photos look this far up from nadir."""
        return self.tilt if self.pattern == "crossed" else 0.0

    @property
    def height_allowance_m(self) -> float:
        """A plan keeps this far above the floor and under the ceiling, for the position error.

        The allowance is less than the error where the band between the two is thin.
        """
        room_m = _ALLOWANCE_SHARE * (self.max_height - self.min_clearance)
        cap_m = room_m if self.height_allowance is None else self.height_allowance
        return min(self.position_error, room_m, cap_m)

    @property
    def file_formats(self) -> dict[str, FileFormat]:
        """The file formats are those of `export` that a drone flies, by name."""
        return {name: FILE_FORMATS[name] for name in self.export if name in FILE_FORMATS}

    @property
    def clock_format(self) -> FileFormat:
        """The plan's clock follows this format, the first that its autopilot flies."""
        own = (form for form in self.file_formats.values() if form.autopilot == self.autopilot)
        return next(own, NO_FILE[self.autopilot])

    @property
    def halting_formats(self) -> list[str]:
        """In these formats of `export`, some drone must halt for each photo."""
        presets = {drone.preset for drone in self.aircraft}
        return [name for name, form in self.file_formats.items() if any(map(form.halts, presets))]

    def dynamics(self, autopilot: AutopilotName) -> Autopilot:
        """Return the figures of `autopilot`, with the user's own in place of the stock ones."""
        given = {name: getattr(self, name) for name in ("acceleration", "yaw_rate")}
        return replace(AUTOPILOTS[autopilot], **{k: v for k, v in given.items() if v is not None})

    @property
    def drift(self) -> tuple[float, float]:
        """The drift is the wind's velocity in m/s, east and north."""
        speed, from_deg = self.wind
        return -speed * sin(radians(from_deg)), -speed * cos(radians(from_deg))

    @staticmethod
    def overlaid(values: Mapping[str, Any], newer: Mapping[str, Any]) -> dict[str, Any]:
        """Return `values` updated by `newer`, and without those that the newer ones replace.

        A new `gsd` replaces `range` and the reverse, unless `gsd` names a column. `coverage` and
        `sample` replace each other, and a new `preset` replaces the figures that it gives.
        """
        rivals = {"range": "gsd", "gsd": "range", "coverage": "sample", "sample": "coverage"}
        if _names_column({**values, **newer}.get("gsd")):
            del rivals["range"], rivals["gsd"]
        replaced = {rivals.get(name) for name in newer}
        replaced |= PRESETS.get(str(newer.get("preset")), {}).keys()
        return {name: value for name, value in values.items() if name not in replaced} | dict(newer)

    def _resolve_drone(self, number: int, entry: FleetEntry) -> Drone:
        def own(name: str) -> Any:
            value = getattr(entry, name)
            return getattr(self, name) if value is None else value

        return Drone(
            number=number,
            name=entry.name or f"drone {number}",
            preset=own("preset"),
            launch=entry.launch,
            sensors=entry.sensors,
            camera=own("camera"),
            range_m=own("camera").range_m(self.common_gsd) if self.common_gsd else self.range,
            speed=own("speed"),
            max_ground_speed=own("max_ground_speed"),
            climb_rate=own("climb_rate"),
            descent_rate=own("descent_rate"),
            endurance_s=own("endurance") * 60,
            sortie_limit_s=own("endurance") * 60 * (1 - own("reserve")),
            swap_s=own("swap_time") * 60,
            batteries=0 if entry.grounded else own("batteries"),
        )

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, values: Any) -> Any:
        return with_presets(values) if isinstance(values, Mapping) else values

    @field_validator("wind", mode="before")
    @classmethod
    def _split_wind(cls, value: Any) -> Any:
        pair = value.split(",") if isinstance(value, str) else value
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise ValueError("give the speed and the bearing that it blows from, as in 5,270")
        return pair

    @field_validator("wind")
    @classmethod
    def _check_wind(cls, wind: tuple[float, float]) -> tuple[float, float]:
        if wind[0] < 0 or not 0 <= wind[1] <= 360:
            raise ValueError("give a speed of 0 or more and a bearing from 0 to 360")
        return wind

    @field_validator("export", mode="before")
    @classmethod
    def _split_formats(cls, value: Any) -> Any:
        if not isinstance(value, str | list | tuple):
            return value
        listed = value if isinstance(value, str) else ",".join(map(str, value))
        return list(dict.fromkeys(listed.lower().replace(",", " ").split()))

    @field_validator("coverage", mode="before")
    @classmethod
    def _parse_coverage(cls, value: Any) -> str | None:
        if value is None:
            return None
        text = str(value).replace(" ", "")
        share = re.fullmatch(r"\d+(\.\d+)?%", text) and 0 < float(text[:-1]) <= 100
        if not share and not re.fullmatch(r"[1-9]\d{0,8}", text):
            raise ValueError(f"give a share such as 80% or a count such as 25, not {value!r}")
        return text

    @field_validator("gsd", "structure_height", mode="before")
    @classmethod
    def _parse_number_or_column(cls, value: Any) -> float | str:
        if _names_column(value):
            return str(value).strip()
        with suppress(TypeError, ValueError):
            if 0 < float(value) <= TALLEST_M:
                return float(value)
        raise ValueError(f"give a number above 0 and up to 1000, or a column, not {value!r}")

    @field_validator("authorised", mode="before")
    @classmethod
    def _list_zone_names(cls, value: Any) -> list[str]:
        return [str(name) for name in (value if isinstance(value, list | tuple) else [value])]

    @field_validator("date", mode="before")
    @classmethod
    def _parse_date(cls, value: Any) -> str:
        text = value.isoformat() if isinstance(value, date) else str(value).strip().upper()
        try:
            if 1900 < datetime.fromisoformat(text).year < 3000:
                return text
        except ValueError:
            pass
        raise ValueError(f"give a time such as 2027-05-01T09:30+02:00, not {value!r}")

    @field_validator("sample")
    @classmethod
    def _check_sample(cls, value: str | None) -> str | None:
        if value is not None and not re.fullmatch(r".+=\s*[1-9]\d{0,8}\s*", value):
            raise ValueError(f"give a column and a count, as in district=3, not {value!r}")
        return value

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        """Fill in the settings that follow from others, and check the whole.

        The model is frozen, so they are written to `__dict__`. That also keeps them out of
        `model_fields_set`, which thus holds only what the user gave.
        """
        given = self.model_fields_set
        if self.common_gsd:
            range_m = self.camera.range_m(self.common_gsd)
            if "range" in given and not isclose(range_m, self.range, rel_tol=1e-6):
                raise ValueError("--range and --gsd both set the range; give only one")
            self.__dict__["range"] = range_m
        if self.fleet:
            count = sum(entry.count for entry in self.fleet)
            if "drones" in given and self.drones != count:
                raise ValueError(f"--drones is {self.drones}, but the fleet has {count}; drop one")
            self.__dict__["drones"] = count
        if "autopilot" not in given and self.file_formats:
            self.__dict__["autopilot"] = next(iter(self.file_formats.values())).autopilot
        if "capture" not in given and self.halting_formats:
            self.__dict__["capture"] = "hover"
        self._check_consistent()
        return self

    def _check_consistent(self) -> None:
        if self.max_height < self.min_clearance + _THINNEST_BAND_M:
            raise ValueError(
                f"the ceiling (--max-height {self.max_height:g}) is not above the floor "
                f"(--min-clearance {self.min_clearance:g}) by a metre or more; move one of them"
            )
        if self.facades and self.structure_height is None:
            raise ValueError("--facades are the walls of prisms; give their --structure-height")
        if self.lane_tilt_deg > 90 - self.min_view_angle:
            raise ValueError(
                f"a --tilt of {self.tilt:g} degrees looks less steeply down than the "
                f"--min-view-angle of {self.min_view_angle:g}; lower one of them"
            )
        if self.coverage and self.sample:
            raise ValueError("--coverage and --sample both say how much to see; give only one")
        if self.target_height >= self.max_height:
            raise ValueError(
                "--target-height is not below --max-height, so nothing looks down on it"
            )
        if all(drone.batteries == 0 for drone in self.aircraft):
            raise ValueError("no drone is left to fly: each is grounded or out of --batteries")
        for drone in self.aircraft:
            if drone.range_m <= self.min_clearance - self.target_height:
                raise ValueError(
                    f"a range of {drone.range_m:.0f} m does not reach the ground from the floor; "
                    f"raise {'--gsd' if self.common_gsd else '--range'} or lower --min-clearance"
                )
            if self.wind[0] >= drone.speed:
                raise ValueError(
                    f"a --wind of {self.wind[0]:g} m/s is more than {drone.name} can beat at its "
                    f"--speed of {drone.speed:g} m/s; fly faster or wait for less wind"
                )


def _names_column(value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError):
        return isinstance(value, str) and bool(value.strip())
    return False
