"""Describe drones and their cameras."""

from __future__ import annotations

from dataclasses import dataclass
from math import atan, degrees
from typing import Any

from pydantic import Field, PositiveFloat, PositiveInt, field_validator, model_validator

from missions.settings.fields import Model


class Camera(Model):
    """A `Camera` is a pinhole model. As a flag it is written as its five numbers, in order."""

    sensor_width_mm: PositiveFloat
    sensor_height_mm: PositiveFloat
    focal_mm: PositiveFloat
    pixels_across: PositiveInt
    pixels_up: PositiveInt

    @model_validator(mode="before")
    @classmethod
    def _from_numbers(cls, value: Any) -> Any:
        numbers = value.split(",") if isinstance(value, str) else value
        if not isinstance(numbers, list | tuple):
            return value
        if len(numbers) != len(cls.model_fields):
            raise ValueError(f"give five numbers: {', '.join(cls.model_fields)}")
        return dict(zip(cls.model_fields, numbers, strict=True))

    @property
    def fov_deg(self) -> tuple[float, float]:
        """The field of view is a pair of angles: horizontal, then vertical."""
        return (
            2 * degrees(atan(self.sensor_width_mm / 2 / self.focal_mm)),
            2 * degrees(atan(self.sensor_height_mm / 2 / self.focal_mm)),
        )

    @property
    def pixel_rad(self) -> float:
        """The middle pixel spans this angle."""
        return self.sensor_width_mm / self.pixels_across / self.focal_mm

    def range_m(self, gsd_cm: float) -> float:
        """Return the distance at which one pixel spans `gsd_cm`."""
        return gsd_cm / 100 * self.focal_mm * self.pixels_across / self.sensor_width_mm


class FleetEntry(Model):
    """A `FleetEntry` is one `[[fleet]]` table, which describes `count` identical drones.

    The mission's settings fill in whatever it leaves out.
    """

    name: str | None = None
    count: int = Field(default=1, ge=1, le=1000)
    preset: str | None = None
    launch: PositiveInt | str | None = None
    """`launch` is the launch site's name, or its number from 1. By default the planner chooses."""
    sensors: tuple[str, ...] = ()
    camera: Camera | None = None
    speed: PositiveFloat | None = None
    max_ground_speed: PositiveFloat | None = None
    climb_rate: PositiveFloat | None = None
    descent_rate: PositiveFloat | None = None
    endurance: PositiveFloat | None = None
    reserve: float | None = Field(default=None, ge=0, lt=1)
    swap_time: float | None = Field(default=None, ge=0)
    batteries: int | None = Field(default=None, ge=0)
    grounded: bool = False
    """A replan grounds a lost drone, so that the others keep their numbers."""

    @field_validator("sensors", mode="before")
    @classmethod
    def _split_sensors(cls, value: Any) -> Any:
        return [part.strip() for part in value.split(",")] if isinstance(value, str) else value


@dataclass(frozen=True)
class Drone:
    """A `Drone` is one aircraft of the fleet, with every figure resolved. Speeds are in m/s."""

    number: int
    name: str
    preset: str | None
    launch: int | str | None
    sensors: tuple[str, ...]
    camera: Camera
    range_m: float
    speed: float
    max_ground_speed: float
    climb_rate: float
    descent_rate: float
    endurance_s: float
    sortie_limit_s: float
    """A sortie on a full battery may last this long, which is the endurance less the reserve."""
    swap_s: float
    batteries: int | None

    def limit_s(self, charge: float | None = None) -> float:
        """Return how long a sortie may last that begins with `charge` of a full battery."""
        return self.sortie_limit_s - (0 if charge is None else (1 - charge) * self.endurance_s)

    def serves(self, needs: tuple[str, ...]) -> bool:
        """Return whether each of a target's `needs` is one of this drone's sensors, or its name."""
        offers = {word.casefold() for word in (*self.sensors, self.name)}
        return all(need.casefold() in offers for need in needs)
