"""Find each camera's altitude in the terrain's own datum.

A height above the take-off is trusted before a GPS altitude, whose datum is seldom the terrain's.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import isnan
from typing import NamedTuple

import numpy as np

from missions.errors import InputError
from missions.matching.planned import ON_PLAN_M
from missions.mission import Mission, Photo, positions
from missions.read.photos.record import Fix
from missions.read.positions import parse_position
from missions.settings.photos import PhotoReading
from terrain import Terrain

_SAME_PAD_M = 3.0
_DATUM_DOUBT = (
    "its altitude is a GPS one, which may be tens of metres off the terrain's; "
    "--gps-offset corrects it"
)


class Altitude(NamedTuple):
    """An `Altitude` is in the terrain's datum, and comes with any doubts about it."""

    metres: float
    """`metres` is NaN if the fix has no height."""
    doubts: tuple[str, ...] = ()


def find_altitudes(
    mission: Mission,
    reading: PhotoReading,
    ground: Terrain,
    fixes: Sequence[Fix],
    nearby: Sequence[Sequence[Photo]],
) -> Iterator[Altitude]:
    """Yield the altitude of each fix, from the surest of the heights that it has.

    `nearby` holds the planned photos at the place of each fix.
    """
    under_m = ground.heights(np.reshape([fix.lonlat for fix in fixes], (-1, 2))).tolist()
    pads = _Pads(mission, _read_takeoff_m(reading, ground), fixes, nearby)
    for number, (fix, planned) in enumerate(zip(fixes, nearby, strict=True)):
        gps_m = fix.gps_altitude_m
        if fix.altitude_m is not None:
            yield Altitude(fix.altitude_m)
        elif gps_m is not None and reading.gps_offset is not None:
            yield Altitude(gps_m + reading.gps_offset)
        elif fix.above_takeoff_m is not None:
            pad_m, doubts = pads.find(number)
            yield Altitude(pad_m + fix.above_takeoff_m, doubts)
        elif fix.above_ground_m is not None:
            yield Altitude(under_m[number] + fix.above_ground_m)
        elif gps_m is not None:
            as_planned = any(abs(photo.altitude_m - gps_m) <= ON_PLAN_M for photo in planned)
            yield Altitude(gps_m, () if as_planned else (_DATUM_DOUBT,))
        else:
            yield Altitude(np.nan)


def _read_takeoff_m(reading: PhotoReading, ground: Terrain) -> float | None:
    given = reading.takeoff
    if given is None or isinstance(given, float):
        return given
    try:
        lonlat = parse_position(given) if isinstance(given, str) else given[::-1]
    except ValueError as error:
        raise InputError(f"--takeoff: {error}; give an altitude in metres, or LAT,LON") from None
    if isnan(altitude_m := float(ground.heights([lonlat])[0])):
        raise InputError("--takeoff is on no known ground; give LAT,LON, or its altitude in metres")
    return altitude_m


class _Pads:
    """`_Pads` finds the altitude of the place that each picture's drone took off from."""

    def __init__(
        self,
        mission: Mission,
        given_m: float | None,
        fixes: Sequence[Fix],
        nearby: Sequence[Sequence[Photo]],
    ) -> None:
        self._given_m, self._fixes, self._frame = given_m, fixes, mission.terrain.frame
        sites = [site for site in mission.places_of("launch") if site.altitude_m is not None]
        self._sites, self._sites_xy = sites, self._frame.to_local(positions(sites))
        pads_m = {
            (s.drone, s.number): float(s.altitudes_m[0 if s.charge is None else -1])
            for s in mission.sorties
        }
        self._planned_m = np.full(len(fixes), np.nan)
        """A picture that was taken where planned has its sortie's pad altitude here, else NaN."""
        for number, (fix, planned) in enumerate(zip(fixes, nearby, strict=True)):
            for photo in reversed(planned if fix.above_takeoff_m is not None else []):
                pad_m = pads_m.get((photo.drone, photo.sortie), np.nan)
                if abs(pad_m + (fix.above_takeoff_m or 0) - photo.altitude_m) <= ON_PLAN_M:
                    self._planned_m[number] = pad_m
        heights_m = np.array([(fix.gps_altitude_m, fix.above_takeoff_m) for fix in fixes], float)
        self._by_gps_m = -np.diff(heights_m.reshape(-1, 2))[:, 0]
        """The pad's GPS altitude is in another datum, but is the same for a whole flight."""

    def find(self, number: int) -> Altitude:
        """Return the altitude of the take-off for the fix with this index.

        It is that of `--takeoff`, or else of the sortie that planned the picture, or else that of a
        planned picture whose take-off has the same GPS altitude, or else the nearest launch site's.
        """
        if self._given_m is not None:
            return Altitude(self._given_m)
        if not isnan(self._planned_m[number]):
            return Altitude(float(self._planned_m[number]))
        # Adding 0 times NaN rules out the pictures whose pads are not known from the plan.
        apart_m = abs(self._by_gps_m - self._by_gps_m[number]) + 0 * self._planned_m
        if (apart_m <= _SAME_PAD_M).any():
            return Altitude(float(self._planned_m[np.nanargmin(apart_m)]))
        return self._assume_nearest(number)

    def _assume_nearest(self, number: int) -> Altitude:
        if not self._sites:
            raise InputError("the plan has no launch site with an altitude; give --takeoff")
        xy = self._frame.to_local([self._fixes[number].lonlat])
        altitudes_m = np.array([site.altitude_m for site in self._sites], float)
        nearest = int(np.hypot(*(self._sites_xy - xy).T).argmin())
        assumed = f"it was taken to be flown from {self._sites[nearest].name!r}"
        gap_m = float(self._by_gps_m[number] - altitudes_m[nearest])
        doubts: tuple[str, ...] = ()
        if abs(gap_m) > ON_PLAN_M:
            side = f"about {round(abs(gap_m), -1):.0f} m {'higher' if gap_m > 0 else 'lower'}"
            doubts = (f"{assumed}, but GPS puts it {side}; --takeoff or --gps-offset settles it",)
        elif np.ptp(altitudes_m) > _SAME_PAD_M and not abs(gap_m) <= _SAME_PAD_M:
            doubts = (f"{assumed}, the nearest launch site; --takeoff settles it",)
        return Altitude(float(altitudes_m[nearest]), doubts)
