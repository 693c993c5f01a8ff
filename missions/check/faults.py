"""Run every check over a whole plan."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from missions.check.aiming import check_photo_timing
from missions.check.area_share import AreaSample
from missions.check.boundaries import Boundaries
from missions.check.ceiling import check_ceiling
from missions.check.claims import Claims, Evidence
from missions.check.clock import check_batteries, check_legs, check_speeds
from missions.check.drives import Drives
from missions.check.failsafe import ReturnHeights, check_return_flags
from missions.check.fault import Fault, Kind
from missions.check.floor import check_both_floors, check_descents, lowest_clearance_m
from missions.check.launch_sites import LaunchSites, check_contact
from missions.check.legs import Legs
from missions.check.link import check_distance, check_link
from missions.check.obstructions import Obstructions, check_structures
from missions.check.photos import check_gimbal, check_ground_blur, check_photos, make_photo_fault
from missions.check.separation import check_separation
from missions.check.trace import Trace
from missions.check.waypoints import check_waypoints
from missions.check.windows import Windows
from missions.mission import Mission, Photo, Sortie
from missions.settings.autopilots import AUTOPILOTS
from missions.settings.drone import Drone
from missions.settings.model import Settings
from planner.arrays import Floats
from terrain import Ground

__all__ = ["CHANGED_HEIGHTS", "Fault", "Kind", "find_faults", "lowest_clearance_m"]

CHANGED_HEIGHTS = "the heights differ from those that the plan was made on"


def find_faults(
    mission: Mission, surface: Ground | None = None, ground: Ground | None = None
) -> list[Fault]:
    """Return all that is unsafe or untrue in a plan.

    `surface` and `ground` are windows in the plan's frame, and one alone stands for both. Without
    them the plan's terrain is opened, which may raise a `TerrainError`.
    """
    settings, drones = mission.settings, mission.settings.aircraft
    traces, faults = _trace_sorties(mission, len(drones))
    faults += _check_without_terrain(mission, traces, drones)
    speeds = {}
    for trace in traces:
        drone, photos = drones[trace.sortie.drone - 1], mission.photos_of(trace.sortie)
        clock_faults, speeds[trace] = _check_clock(trace, photos, drone, settings)
        faults += clock_faults
    given = (surface or ground, ground or surface)
    evidence = Evidence(mission)
    faults += _check_against_terrain(mission, speeds, evidence, *given)
    drift = settings.dynamics(settings.autopilot).drift
    faults += check_separation(traces, settings.separation, settings.timing_slack, drift)
    faults += evidence.find_faults()
    return faults


def _trace_sorties(mission: Mission, drones: int) -> tuple[list[Trace], list[Fault]]:
    """Return the sorties that can be judged, and faults for the rest and for stray photos."""
    traces, faults, names = [], [], set()
    for sortie in mission.sorties:
        where = f"sortie {sortie.name}"
        if sortie.name in names:
            faults.append(Fault(Kind.MALFORMED, where, None, "several sorties have this number"))
        elif not _is_well_formed(sortie, mission.photos_of(sortie)):
            detail = "it or one of its photos lacks a position, an altitude or a time"
            faults.append(Fault(Kind.MALFORMED, where, None, detail))
        elif not 1 <= sortie.drone <= drones:
            start = tuple(sortie.lonlat[0].tolist())
            faults.append(Fault(Kind.DRONES, where, start, f"the drones number {drones}"))
        else:
            traces.append(Trace(sortie, mission.terrain.frame))
        names.add(sortie.name)
    strays = (photo for photo in mission.photos if f"{photo.drone}/{photo.sortie}" not in names)
    faults += [
        make_photo_fault(Kind.OFF_PATH, photo, "there is no such sortie") for photo in strays
    ]
    return traces, faults


def _is_well_formed(sortie: Sortie, photos: Sequence[Photo]) -> bool:
    count = len(sortie.lonlat)
    if count < 2 or not count == len(sortie.altitudes_m) == len(sortie.times_s):
        return False
    numbers = [(*p.lonlat, p.altitude_m, p.time_s, p.yaw_deg, p.pitch_deg) for p in photos]
    tables = (sortie.lonlat, sortie.altitudes_m, sortie.times_s, sortie.charge or 0, numbers)
    return (
        all((np.abs(table) < 1e9).all() for table in tables)
        and bool((np.abs(sortie.lonlat[:, 1]) <= 90).all())
        and (sortie.speeds is None or len(sortie.speeds) == count)
        and all(0 <= lane.first <= lane.last < count for lane in sortie.lanes)
    )


def _check_without_terrain(
    mission: Mission, traces: Sequence[Trace], drones: Sequence[Drone]
) -> Iterator[Fault]:
    """Yield the faults that need no terrain."""
    settings, launch_sites, boundaries = mission.settings, LaunchSites(mission), Boundaries(mission)
    by_drone = defaultdict(list)
    for trace in traces:
        drone = drones[trace.sortie.drone - 1]
        by_drone[drone.number].append(trace)
        yield from launch_sites.check(trace, drone)
        yield from boundaries.check(trace)
        yield from check_distance(trace, settings.max_distance)
        yield from check_photos(trace, mission.photos_of(trace.sortie), drone)
    drives = Drives(mission)
    for number, flown in by_drone.items():
        drone = drones[number - 1]
        yield from drives.check(flown, drone, launch_sites.find_start(drone))
        yield from check_batteries(flown, drone, settings)
    yield from launch_sites.check_count(traces)
    yield from check_waypoints(mission, traces)
    yield from check_gimbal(mission.photos, settings)
    yield from check_structures(mission)


def _check_clock(
    trace: Trace, photos: Sequence[Photo], drone: Drone, settings: Settings
) -> tuple[list[Fault], Floats]:
    """Return the faults of a sortie's times, and the drone's speed at each of its photos."""
    faults, speeds = list(check_speeds(trace, drone, settings.wind)), np.zeros(len(photos))
    if trace.sortie.speeds is None:
        if settings.dynamics(settings.autopilot) != AUTOPILOTS["ideal"]:
            detail = "it has no commanded speeds, so its clock is not that of the plan's autopilot"
            faults.append(trace.fault(Kind.MALFORMED, None, trace.path[0], detail))
        return [*faults, *check_photo_timing(trace, None, photos, settings)], speeds
    legs = Legs(trace, drone, settings)
    if not len(legs.corners):
        detail = "none of its vertices in the air has a commanded speed"
        return [*faults, trace.fault(Kind.MALFORMED, None, trace.path[0], detail)], speeds
    speeds = legs.speeds_at(np.array([photo.time_s for photo in photos]))
    faults += check_legs(legs)
    faults += check_photo_timing(trace, legs, photos, settings)
    faults += check_ground_blur(trace, photos, speeds, drone, settings)
    return faults, speeds


def _check_against_terrain(
    mission: Mission,
    photo_speeds: Mapping[Trace, Floats],
    evidence: Evidence,
    surface: Ground | None,
    ground: Ground | None,
) -> list[Fault]:
    """Return the faults that need the terrain, and add what photos show to the `evidence`."""
    faults: list[Fault] = []
    areas, drones = AreaSample(mission, evidence.prisms), mission.settings.aircraft
    if not (traces := list(photo_speeds)):
        return list(areas.check())
    claims = [Claims(mission.photos_of(f.sortie), photo_speeds[f], evidence) for f in traces]
    extents = [
        np.concatenate([trace.path[:, :2], own.places(range_m), areas.places(photos, range_m)])
        for trace, own in zip(traces, claims, strict=True)
        for photos in [mission.photos_of(trace.sortie)]
        for range_m in [drones[trace.sortie.drone - 1].range_m]
    ]
    given = (surface, ground) if surface and ground else None
    obstructions, return_heights = Obstructions(mission), ReturnHeights(mission)
    settings, boundaries = mission.settings, Boundaries(mission)
    windows = None if given else Windows(mission, np.concatenate(extents))
    for trace, own, extent in zip(traces, claims, extents, strict=True):
        models = windows.around(extent) if windows else given
        if models is None:
            detail = "it is wholly off the terrain"
            faults.append(trace.fault(Kind.UNKNOWN_GROUND, None, trace.path[0], detail))
            continue
        faults += _check_heights(trace, mission.settings, *models)
        faults += check_link(trace, mission.settings, evidence.prisms, *models)
        faults += obstructions.check(trace, models[-1])
        faults += return_heights.check(trace, *models)
        faults += check_return_flags(trace, settings.max_height, boundaries, obstructions, models)
        drone = drones[trace.sortie.drone - 1]
        faults += check_descents(trace, drone, settings, *models)
        areas.look(mission.photos_of(trace.sortie), drone, *models)
        faults += own.judge(drone, *models)
    return [*faults, *areas.check()]


def _check_heights(
    trace: Trace, settings: Settings, surface: Ground, ground: Ground
) -> Iterator[Fault]:
    """Check a sortie's ends, its floor and its ceiling, and that its ground is known."""
    yield from check_contact(trace, surface, ground, settings.launch_height)
    # A segment with an end on unknown ground needs no sampling, and may be of any length.
    unknown = np.isnan(surface.heights(trace.path[:, :2]) + ground.heights(trace.path[:, :2]))
    lost = unknown[:-1] | unknown[1:]
    for n in np.flatnonzero(lost).tolist():
        at = trace.path[n if unknown[n] else n + 1]
        yield trace.fault(Kind.UNKNOWN_GROUND, n, at, "straight below")
    segments = np.flatnonzero(~lost)
    found = [
        *check_both_floors(trace, segments, settings, surface, ground),
        *check_ceiling(trace, segments, ground, settings.max_height),
    ]
    yield from {(fault.kind, fault.where): fault for fault in found}.values()
