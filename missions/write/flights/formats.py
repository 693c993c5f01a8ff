"""List the flight formats: how each is written, and whether a sortie fits."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from typing import NamedTuple

from missions.errors import InputError
from missions.write.flights import dji, litchi, mission_planner, parameters, qgc
from missions.write.flights.copter import CopterScript
from missions.write.flights.fence import Fence
from missions.write.flights.flight import Flight
from missions.write.flights.px4 import Px4Script
from missions.write.flights.reshape import merge_close


class ParameterFiles(NamedTuple):
    """`ParameterFiles` says how to write the autopilot settings that a flight file cannot hold.

    Each firmware gets a file of its own.
    """

    suffix: str
    list_values: Callable[[Flight, Fence], Mapping[str, parameters.Parameters]]
    encode: Callable[[Flight, parameters.Parameters], bytes]


@dataclass(frozen=True)
class Writer:
    """A `Writer` encodes one flight format, and holds the limits that only writing checks.

    What planning must know of a format, such as its caps, is in `settings.autopilots`.
    """

    suffix: str
    encode: Callable[[Flight, Fence], bytes]
    count_items: Callable[[Flight], int]
    unit: str = "waypoints"
    """A refusal uses this word for what `count_items` counts."""
    parameter_files: ParameterFiles | None = None
    holds_fence: bool = False
    heights_m: tuple[float, float] = (-inf, inf)
    """The format takes heights above the take-off point only within this range."""
    highest_return_m: float = inf

    def may_have_written(self, kind: str, file_name: str) -> bool:
        """Return whether a file under `flights` or `parameters` has one of this format's names."""
        ending = re.escape(self.suffix)
        if kind == "parameters":
            if not self.parameter_files:
                return False
            ending = r"\.(px4|copter-[\d.]+)" + re.escape(self.parameter_files.suffix)
        return bool(re.fullmatch(r"drone-\d+-sortie-\d+" + ending, file_name))


def _count_for_copter(flight: Flight) -> int:
    """Count a flight's mission items, including the home item that Copter stores first."""
    return 1 + len(CopterScript(flight).items)


FORMATS = {
    "qgc-px4": Writer(
        ".plan",
        encode=lambda flight, fence: qgc.encode(Px4Script(flight), fence),
        count_items=lambda flight: len(Px4Script(flight).items),
        unit="mission items",
        parameter_files=ParameterFiles(
            ".params", parameters.list_for_px4, parameters.encode_for_qgc
        ),
        holds_fence=True,
    ),
    "qgc-ardupilot": Writer(
        ".plan",
        encode=lambda flight, fence: qgc.encode(CopterScript(flight), fence),
        count_items=_count_for_copter,
        unit="mission items",
        parameter_files=ParameterFiles(
            ".params", parameters.list_for_copter, parameters.encode_for_qgc
        ),
        holds_fence=True,
    ),
    "waypoints": Writer(
        ".waypoints",
        encode=lambda flight, _: mission_planner.encode(flight),
        count_items=_count_for_copter,
        unit="mission items",
        parameter_files=ParameterFiles(
            ".param", parameters.list_for_copter, parameters.encode_for_mission_planner
        ),
    ),
    "dji-pilot": Writer(
        ".kmz",
        encode=lambda flight, _: dji.encode_pilot(flight),
        count_items=lambda flight: len(merge_close(flight)),
        highest_return_m=1500,
    ),
    "dji-fly": Writer(
        ".kmz",
        encode=lambda flight, _: dji.encode_fly(flight),
        count_items=lambda flight: len(dji.list_fly_waypoints(flight)),
    ),
    "litchi": Writer(
        ".csv",
        encode=lambda flight, _: litchi.encode(flight),
        count_items=lambda flight: len(litchi.list_rows(flight)),
        heights_m=(-200, 500),
    ),
}


def flight_formats(outputs: Iterable[str]) -> list[str]:
    """Return those of `outputs` that a drone flies."""
    return [name for name in outputs if name in FORMATS]


def encode(flight: Flight, fence: Fence, format: str) -> dict[str, bytes]:
    """Return a flight's file and its parameter files, by their paths in the output folder.

    Raises an `InputError` that names the limit if the flight does not fit the format.
    """
    refuse_misfit(flight, format)
    writer = FORMATS[format]
    files = {f"flights/{format}/{flight.name}{writer.suffix}": writer.encode(flight, fence)}
    if extra := writer.parameter_files:
        held = fence if writer.holds_fence else Fence()
        for firmware, values in extra.list_values(flight, held).items():
            path = f"parameters/{format}/{flight.name}.{firmware}{extra.suffix}"
            files[path] = extra.encode(flight, values)
    return files


def refuse_misfit(flight: Flight, format: str) -> None:
    """Refuse a flight that exceeds one of the format's caps or limits."""
    if misfit := _find_misfit(flight, format):
        raise InputError(f"sortie {flight.sortie.name} does not fit {format}: {misfit}")


def _find_misfit(flight: Flight, format: str) -> str | None:
    """Describe the first limit that a flight exceeds and its remedy, or return None."""
    writer, caps = FORMATS[format], flight.model.file_format
    lowest_m, highest_m = writer.heights_m
    for height_m in flight.heights_m:
        if not lowest_m <= height_m <= highest_m:
            return (
                f"it flies at {height_m:+.1f} m from its take-off point, and the limit is "
                f"{lowest_m:g} to {highest_m:g} m; launch nearer to that height, or use "
                "another format"
            )
    if flight.return_height_m > writer.highest_return_m:
        return (
            f"its return height is {flight.return_height_m} m, and the limit is "
            f"{writer.highest_return_m:g} m; launch from higher ground, or use another format"
        )
    if (speed := min(flight.drone.speed, flight.drone.max_ground_speed)) < caps.slowest:
        return (
            f"its drone flies at {speed:g} m/s, and the slowest that a file can command is "
            f"{caps.slowest:g} m/s; raise --speed and --max-ground-speed"
        )
    route_m = sum(start.at.distance_m(end.at) for start, end in pairwise(flight.waypoints))
    for used, cap, unit in (
        (writer.count_items(flight), caps.most_items, writer.unit),
        (route_m, caps.longest_route_m, "m of route"),
    ):
        if used > cap:
            return (
                f"it needs {used:,.0f} {unit}, and the limit is {cap:,.0f}; "
                f"plan again with --export {format}, which makes sorties that fit"
            )
    return None
