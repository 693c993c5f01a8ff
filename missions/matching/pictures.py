"""Gather the pictures that can be matched, each with one pose on the plan's terrain."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from math import hypot, isnan

import numpy as np
import shapely

from missions.matching.aims import Aim, find_aim
from missions.matching.altitudes import Altitude, find_altitudes
from missions.matching.lens import Lens
from missions.matching.lenses import find_optics
from missions.matching.planned import ON_PLAN_M, choose_planned, find_nearby
from missions.mission import LonLat, Mission, Photo
from missions.read.photos.record import Cause, Fix, Record, SetAside, UnusableError
from missions.read.site import find_work
from missions.settings.drone import Drone
from missions.settings.photos import PhotoReading
from terrain import Terrain

_ELSEWHERE_M = 1000.0
"""A picture is of another site if it was taken this much beyond its range from all of the plan."""
_OTHER_DAY_S = 2 * 86_400


@dataclass(frozen=True, eq=False)
class Picture:
    """A `Picture` is a photo that was really taken, with its pose and lens settled."""

    record: Record
    lonlat: LonLat
    altitude_m: float
    aim: Aim
    lens: Lens
    pixel_rad: float
    doubts: tuple[str, ...]
    planned: Photo | None
    """The picture was meant to be this photo of the plan, if it was meant to be any."""
    drone: Drone | None
    """The drone is known only for a picture that was planned."""
    off_plan_m: float
    """The drone missed the planned place by this much, which the range and view angle forgive."""

    @property
    def name(self) -> str:
        return self.record.name


def place_pictures(
    mission: Mission, reading: PhotoReading, ground: Terrain, records: Sequence[Record]
) -> tuple[list[Picture], list[SetAside]]:
    """Return the pictures in the order of `records`, and the rest with their causes."""
    no_fix = UnusableError(Cause.UNTAGGED, "it has no position; give --poses")
    aside = [no_fix.of(record.name) for record in records if not record.fix]
    fixed = [(record, record.fix) for record in records if record.fix]
    fixes = [fix for _, fix in fixed]
    nearby = find_nearby(mission, [fix.lonlat for fix in fixes])
    altitudes = find_altitudes(mission, reading, ground, fixes, nearby)
    lonlat = np.reshape([fix.lonlat for fix in fixes], (-1, 2))
    columns = altitudes, nearby, ground.heights(lonlat), _measure_away_m(mission, lonlat)
    drones = {drone.number: drone for drone in mission.settings.aircraft}
    reach_m = max(drone.range_m for drone in drones.values()) + _ELSEWHERE_M
    pictures = []
    for (record, fix), altitude, planned, under_m, away_m in zip(fixed, *columns, strict=True):
        try:
            if not away_m <= reach_m:
                raise UnusableError(Cause.ELSEWHERE, f"it is {away_m / 1000:,.1f} km from the plan")
            _require_aloft(altitude.metres, under_m)
            pictures.append(_make_picture(mission, reading, drones, record, fix, altitude, planned))
        except UnusableError as error:
            aside.append(error.of(record.name))
    twins = {twin.name: twin for twin in _find_duplicates(pictures)}
    return [p for p in pictures if p.name not in twins], [*aside, *twins.values()]


def _measure_away_m(mission: Mission, lonlat: np.ndarray) -> np.ndarray:
    """Return each position's distance from the nearest of the plan's work and path vertices."""
    frame = mission.terrain.frame
    points = np.vstack(
        [find_work(mission.places, mission.targets), *(s.lonlat for s in mission.sorties)]
    )
    areas = frame.project([shapely.Polygon(), *(p.geometry for p in mission.places_of("area"))])
    work = shapely.STRtree(np.r_[shapely.points(frame.to_local(points)), areas])
    cameras = shapely.points(frame.to_local(lonlat))
    return np.asarray(work.query_nearest(cameras, return_distance=True, all_matches=False)[1])


def _require_aloft(altitude_m: float, under_m: float) -> None:
    if isnan(under_m):
        raise UnusableError(Cause.ELSEWHERE, "the terrain has no height under it")
    if isnan(altitude_m):
        raise UnusableError(Cause.UNTAGGED, "it has no height; give --poses")
    if altitude_m <= under_m:
        raise UnusableError(
            Cause.UNDERGROUND,
            f"its height puts it {under_m - altitude_m:.0f} m under the terrain; if it was taken "
            "in the air, give --takeoff or --gps-offset",
        )


def _make_picture(
    mission: Mission,
    reading: PhotoReading,
    drones: dict[int, Drone],
    record: Record,
    fix: Fix,
    altitude: Altitude,
    nearby: Sequence[Photo],
) -> Picture:
    aim = find_aim(fix, nearby, reading.camera_pitch)
    planned = choose_planned(nearby, altitude.metres, aim.attitude)
    drone = drones.get(planned.drone) if planned else None
    cameras = list(dict.fromkeys(each.camera for each in (drone, *drones.values()) if each))
    lens, pixel_rad, lens_doubts = find_optics(record, cameras, reading.lens)
    off_m = 0.0
    if planned:
        here, there = mission.terrain.frame.to_local([fix.lonlat, planned.lonlat])
        off_m = min(hypot(*(here - there), altitude.metres - planned.altitude_m), ON_PLAN_M)
    doubts = (
        *fix.doubts,
        *altitude.doubts,
        *aim.doubts,
        *lens_doubts,
        *_doubt_day(mission, record),
    )
    return Picture(
        record, fix.lonlat, altitude.metres, aim, lens, pixel_rad, doubts, planned, drone, off_m
    )


def _doubt_day(mission: Mission, record: Record) -> Iterator[str]:
    if mission.settings.date and record.taken_s is not None:
        start = datetime.fromisoformat(mission.settings.date).replace(tzinfo=UTC)
        if record.taken_s < start.timestamp() - _OTHER_DAY_S:
            yield "its camera's clock dates it days before the plan's --date"


def _find_duplicates(pictures: Sequence[Picture]) -> Iterator[SetAside]:
    """Yield the copies, which have the time, pose and field of view of another picture.

    The largest of them is kept as the original, and of equals the one with the shortest name.
    """
    firsts: dict[object, Picture] = {}
    for picture in sorted(pictures, key=lambda each: (-max(each.lens.size), len(each.name))):
        view = round(picture.lens.focal_px / max(picture.lens.size), 2)
        pose = picture.lonlat, picture.altitude_m, picture.aim.attitude
        first = firsts.setdefault((picture.record.taken_s, pose, view), picture)
        if first is not picture:
            yield SetAside(
                picture.name, Cause.DUPLICATE, f"it has the time and pose of {first.name}"
            )
