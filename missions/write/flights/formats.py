"""The flight formats: what each can hold, and whether a sortie fits."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from math import inf
from typing import NamedTuple

from missions.errors import InputError
from missions.mission import Photo, Sortie
from missions.settings.model import Settings
from missions.write.flights import dji, litchi, mavlink, mission_planner, qgc
from missions.write.flights.fence import Fence
from missions.write.flights.flight import Flight, Waypoint, flight_of
from missions.write.flights.mavlink import Firmware


class Use(NamedTuple):
    """How much of one of a format's caps a flight takes."""

    used: float
    cap: float
    unit: str


@dataclass(frozen=True)
class Format:
    suffix: str
    encode: Callable[[Flight, Fence], bytes]
    uses: Callable[[Flight], list[Use]]
    overrun_s: Callable[[Flight], float]
    """An estimate of how much longer than planned the file takes to fly."""
    holds_fence: bool = False
    heights_m: tuple[float, float] = (-inf, inf)
    highest_return_m: float = inf
    fastest: float = inf


def _mavlink(firmware: Firmware, most_items: int, fenced: bool) -> Format:
    def uses(flight: Flight) -> list[Use]:
        home = firmware is Firmware.ARDUPILOT
        return [Use(len(mavlink.items(flight, firmware)) + home, most_items, "mission items")]

    def encode(flight: Flight, fence: Fence) -> bytes:
        return qgc.encode(flight, fence, firmware) if fenced else mission_planner.encode(flight)

    overrun_s = partial(mavlink.overrun_s, firmware=firmware)
    return Format(".plan" if fenced else ".waypoints", encode, uses, overrun_s, holds_fence=fenced)


def _litchi_waypoints(flight: Flight) -> list[Waypoint]:
    return [row.waypoint for row in litchi.rows(flight)]


def _litchi_uses(flight: Flight) -> list[Use]:
    waypoints = _litchi_waypoints(flight)
    length_m = sum(start.at.distance_m(end.at) for start, end in pairwise(waypoints))
    return [Use(len(waypoints), 99, "waypoints"), Use(length_m, 30_000, "m of route")]


def _halts_s(flight: Flight, waypoints: Sequence[Waypoint]) -> float:
    """DJI's aircraft halt at every waypoint, while the plan allows for that only at hovers."""
    unplanned = sum(not waypoint.hold_s for waypoint in waypoints[1:-1])
    return unplanned * flight.settings.stop_time


FORMATS = {
    "qgc-px4": _mavlink(Firmware.PX4, most_items=500, fenced=True),
    "qgc-ardupilot": _mavlink(Firmware.ARDUPILOT, most_items=650, fenced=True),
    "waypoints": _mavlink(Firmware.ARDUPILOT, most_items=650, fenced=False),
    "dji-pilot": Format(
        ".kmz",
        encode=lambda flight, _: dji.encode_pilot(flight),
        uses=lambda flight: [Use(len(dji.pilot_waypoints(flight)), 65_535, "waypoints")],
        overrun_s=lambda flight: _halts_s(flight, dji.pilot_waypoints(flight)),
        highest_return_m=1500,
        fastest=15,
    ),
    "dji-fly": Format(
        ".kmz",
        encode=lambda flight, _: dji.encode_fly(flight),
        uses=lambda flight: [Use(len(dji.fly_waypoints(flight)), 100, "waypoints")],
        overrun_s=lambda flight: _halts_s(flight, dji.fly_waypoints(flight)),
        fastest=15,
    ),
    "litchi": Format(
        ".csv",
        encode=lambda flight, _: litchi.encode(flight),
        uses=_litchi_uses,
        overrun_s=lambda flight: _halts_s(flight, _litchi_waypoints(flight)),
        heights_m=(-200, 500),
        fastest=15,
    ),
}


def flight_formats(outputs: Iterable[str]) -> list[str]:
    """Those of `outputs` that a drone flies."""
    return [name for name in outputs if name in FORMATS]


def fullness(sortie: Sortie, photos: Sequence[Photo], settings: Settings, format: str) -> float:
    """The largest share of any of `format`'s caps that a sortie uses: over 1, it does not fit."""
    if format == "gpkg":
        return 0.0
    uses = FORMATS[format].uses(flight_of(sortie, photos, settings))
    return max(use.used / use.cap for use in uses)


def encode(flight: Flight, fence: Fence, format: str) -> bytes:
    """The whole flight as a file, or an `InputError` that names the limit in its way."""
    refuse_misfit(flight, format)
    return FORMATS[format].encode(flight, fence)


def refuse_misfit(flight: Flight, format: str) -> None:
    if misfit := _misfit(flight, format):
        raise InputError(f"sortie {flight.sortie.name} does not fit {format}: {misfit}")


def _misfit(flight: Flight, format: str) -> str | None:
    limits = FORMATS[format]
    lowest_m, highest_m = limits.heights_m
    for height_m in flight.heights_m:
        if not lowest_m <= height_m <= highest_m:
            return (
                f"it flies at {height_m:+.1f} m from its take-off point, and the limit is "
                f"{lowest_m:g} to {highest_m:g} m; launch nearer to that height, or use "
                "another format"
            )
    if flight.return_height_m > limits.highest_return_m:
        return (
            f"its return height is {flight.return_height_m} m, and the limit is "
            f"{limits.highest_return_m:g} m; launch from higher ground, or use another format"
        )
    speed = max(waypoint.speed for waypoint in flight.waypoints)
    if speed > limits.fastest:
        return (
            f"it flies at {speed:g} m/s, and the limit is {limits.fastest:g} m/s; "
            f"plan again with --max-ground-speed {limits.fastest:g}"
        )
    for used, cap, unit in limits.uses(flight):
        if used > cap:
            return (
                f"it needs {used:,.0f} {unit}, and the limit is {cap:,}; "
                f"plan again with --export {format}, which makes sorties that fit"
            )
    return None
