"""Base each drone at the launch sites where it may take off and land."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from missions.airspace.pads import explain_closed_band, find_column, find_pad_altitudes
from missions.airspace.space import Airspace
from missions.errors import InputError
from missions.mission import LonLat, Place
from missions.motion.course import BEND, make_nodes
from missions.motion.model import FlightModel
from missions.settings.drone import Drone
from missions.settings.model import Settings
from planner.arrays import Floats


class Airborne(NamedTuple):
    """An `Airborne` is the state of a drone that is in the air as a plan begins."""

    lonlat: LonLat
    height_m: float
    """`height_m` is the height above the launch site, as the controller shows it."""
    charge: float
    """`charge` is the share of a full battery that is left."""


@dataclass(frozen=True, eq=False)
class Base:
    """A `Base` is a drone at a launch site that it may work from. Points are in the local frame."""

    drone: Drone
    model: FlightModel
    airspace: Airspace
    """`airspace` is the air that the drone may use from this site."""
    launch: str
    pad: Floats
    gate: Floats
    """Legs begin and end at `gate`, over the pad. It is on the floor unless the pad is raised."""
    origin: Floats | None = None
    """`origin` is where the drone is as the plan begins, if it is in the air."""
    entry: Floats | None = None
    """`entry` is the nearest point above or below `origin` that allows for the position error."""
    charge: float | None = None
    queue_reserve_s: float = 0.0
    """A drone in the air keeps this much battery for waiting its turn to land."""
    crew_at: str | None = None
    """The crew begins at this launch site, unless that is for the plan to choose."""

    @property
    def gate_m(self) -> float:
        """Return the height of the gate above the pad."""
        return float(self.gate[2] - self.pad[2])

    @cached_property
    def overhead_s(self) -> float:
        """Return the time beside a sortie's legs and stops: take-off, start, halt and landing."""
        model = self.model
        return model.take_off_s(self.gate_m) + model.halt_s + model.landing_s(self.gate_m)

    @property
    def radius_of_action_m(self) -> float:
        """Return how far out a sortie could fly and come back, with nothing in its way."""
        flying_s = self.drone.sortie_limit_s / self.model.with_drift(1) - self.overhead_s
        return flying_s / float(self.model.cruise_s(np.array([[1, 0, 0], [-1, 0, 0]])).sum())

    def pads(self, first: bool) -> tuple[Floats | None, Floats]:
        """Return where a sortie takes off, unless it begins in the air, and where it lands."""
        return None if first and self.origin is not None else self.pad, self.pad

    def start(self, first: bool) -> Floats:
        """Return where the first leg of a sortie begins."""
        return self.entry if first and self.entry is not None else self.gate

    def limit_s(self, first: bool) -> float:
        """Return the battery time that a sortie may use. A `first` one may begin part-charged."""
        return self.drone.limit_s(self.charge if first else None) - self.queue_reserve_s * first


def queue_times_s(bases: Sequence[Base], flown_s: float) -> Floats:
    """Return the time that each drone loses by taking turns at a shared launch site.

    The fastest leaves first and lands last. Each later one also has to land a turn earlier, which
    counts only when the last landing does. `flown_s` is about how long a sortie lasts. Crews that
    drive seldom meet, so they are left to the schedule.
    """
    lost_s, ahead = np.zeros(len(bases)), Counter[str]()
    sites = Counter(base.drone.number for base in bases)
    for index in np.argsort([-base.drone.speed for base in bases], kind="stable"):
        base = bases[index]
        if base.origin is None and sites[base.drone.number] == 1:
            if ahead[base.launch]:
                turn_s = base.model.take_off_headway_s
                if base.model.settings.objective != "latency":
                    turn_s += base.model.landing_headway_s(base.gate_m, flown_s)
                lost_s[index] = ahead[base.launch] * turn_s
            ahead[base.launch] += 1
    return lost_s


def base_drones(
    airspace: Airspace,
    settings: Settings,
    launches: Mapping[int, Sequence[Place]],
    airborne: Mapping[int, Airborne],
) -> list[Base]:
    """Return a base for each drone at each of its `launches`, its own first if it has one."""
    bases = []
    for drone in settings.aircraft:
        model, sites = (
            FlightModel.of(drone, settings, airspace.frame),
            launches.get(drone.number, ()),
        )
        for launch in sites:
            crew_at = (
                None if drone.launch is None and drone.number not in airborne else sites[0].name
            )
            own, pad, gate = _open_site(airspace, launch)
            base = Base(drone, model, own, launch.name, pad, gate, crew_at=crew_at)
            if launch is sites[0] and (state := airborne.get(drone.number)):
                rivals = sum(launch in launches.get(number, ())[:1] for number in airborne) - 1
                base = _base_airborne_drone(own, base, state, rivals)
            bases.append(base)
    return bases


def group_by_airspace(bases: Sequence[Base]) -> dict[Airspace, list[int]]:
    groups = defaultdict(list)
    for index, base in enumerate(bases):
        groups[base.airspace].append(index)
    return dict(groups)


def explain_unfit_site(airspace: Airspace, launch: Place) -> str | None:
    """Say why no drone may take off from a launch site, as the rest of a sentence about it."""
    xy = airspace.locate([launch])
    if cause := airspace.explain_no_launch(xy[0]):
        return explain_closed_band(airspace, xy) or f"{cause}; choose another site"
    if np.isnan(airspace.tether(np.append(xy, find_pad_altitudes(airspace, xy))).limits(xy)[0][0]):
        return "has no view of the sky for --keep-link; move it, or raise --antenna-height"
    return None


def _open_site(airspace: Airspace, launch: Place) -> tuple[Airspace, Floats, Floats]:
    """Return the air that a launch site may use, its pad and its gate."""
    if fault := explain_unfit_site(airspace, launch):
        where = f"{launch.geometry.y:.6f},{launch.geometry.x:.6f}"
        raise InputError(f"--launch {where} ({launch.name}) {fault}")
    xy = airspace.locate([launch])
    pad = np.append(xy, find_pad_altitudes(airspace, xy))
    own = airspace.tether(pad)
    return own, pad, np.append(xy, find_column(own, xy)[1])


def _base_airborne_drone(airspace: Airspace, base: Base, state: Airborne, rivals: int) -> Base:
    """Return `base` for a drone in the air, with `rivals` others that will land at its site."""
    drone, xy = base.drone, airspace.frame.to_local([state.lonlat])
    origin = np.append(xy, base.pad[2] + state.height_m)
    (floor,), (ceiling,) = airspace.limits(xy) - base.pad[2]
    entry = np.append(xy, base.pad[2] + np.clip(state.height_m, floor, ceiling))
    allowance_m, limit_s = airspace.settings.height_allowance_m, drone.limit_s(state.charge)
    floor, ceiling, home_s = floor - allowance_m, ceiling + allowance_m, np.inf
    if np.isfinite(floor) and len(home := airspace.legs(entry[None], base.gate[None])[0]):
        course = make_nodes(BEND, np.vstack([origin, home]))
        home_s = base.model.load(base.model.time(course, (None, base.pad))).battery_s
    if np.isnan(floor) and airspace.key:
        fault = "is beyond --keep-link, --max-distance or another limit there; fly it back first"
    elif np.isnan(floor):
        fault = f"{airspace.explain_closed(xy[0])}; fly it clear first"
    elif not floor <= state.height_m <= ceiling:
        fault = f"must be {floor:.1f} to {ceiling:.1f} m above its launch site there; move it first"
    elif np.isinf(home_s):
        fault = "has no way home within the limits; bring it down by hand and give it as --lost"
    elif home_s > limit_s:
        fault = (
            f"needs {home_s:.0f} s to come home and has {max(limit_s, 0):.0f} s above its reserve; "
            "land it now, and plan again once it is down"
        )
    else:
        turns_s = rivals * base.model.with_drift(base.model.landing_headway_s(base.gate_m, limit_s))
        kept_s = float(np.clip(limit_s - home_s - 1, 0, turns_s + rivals))
        return replace(
            base, origin=origin, entry=entry, charge=state.charge, queue_reserve_s=kept_s
        )
    raise InputError(f"--at: {drone.name} {fault}")
