"""Decide what a plan does about each zone: it keeps out, flies under or over, or ignores it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np
import shapely

from missions.errors import InputError
from missions.mission import Place, positions
from missions.read.places import Places
from missions.settings.model import Settings
from missions.wording import listed
from missions.zone import BINDING, DOUBT_M, Datum, Effect, Level, Restriction, Span, Zone, find_span
from planner.arrays import Floats
from terrain import Terrain

_SAMPLES_ACROSS = 12
_LEAST_ROOM_M = 0.5


def judge_zones(places: Sequence[Place], settings: Settings, terrain: Terrain) -> list[Place]:
    """Return `places`, with each zone's effect on the mission that starts at their sites."""
    pads = positions(place for place in places if place.kind == "launch")
    span = _find_mission_span(settings, pads)
    judged = list(places)
    for index, place in enumerate(places):
        if zone := place.zone:
            effect = zone.find_exemption(settings.authorised, span) or _choose_effect(
                zone, place.geometry, pads, settings, terrain
            )
            judged[index] = replace(place, zone=replace(zone, effect=effect))
    return judged


def allow_for_geoid(places: Sequence[Place]) -> Places:
    """Widen the zones' AMSL limits by the greatest geoid height, for ellipsoidal terrain."""
    doubt_m = DOUBT_M[Datum.ELLIPSOID]

    def move(level: Level | None, by_m: float) -> Level | None:
        return (
            Level(level.metres + by_m, Datum.SEA) if level and level.datum is Datum.SEA else level
        )

    moved = [
        replace(p, zone=replace(z, lower=move(z.lower, -doubt_m), upper=move(z.upper, doubt_m)))
        if (z := p.zone)
        else p
        for p in places
    ]
    warning = (
        "the terrain counts from the ellipsoid and no geoid is known, so zones' limits above the "
        f"sea are moved out by {doubt_m:g} m"
    )
    return Places(moved, [warning] * (moved != list(places)))


def require_known(authorised: Sequence[str], places: Sequence[Place]) -> None:
    """Refuse a name in `authorised` that none of the zones has."""
    zones = [place.zone for place in places if place.zone]
    for wanted in authorised:
        if not any(zone.is_among([wanted]) for zone in zones):
            nearest = get_close_matches(wanted, {name for z in zones for name in z.names}, n=1)
            remedy = f"is yours for {nearest[0]!r}?" if nearest else "give one id or name at a time"
            raise InputError(
                f"--authorised: no --airspace zone here is called {wanted!r}; {remedy}"
            )


def warn_of_effects(places: Sequence[Place], settings: Settings) -> Iterator[str]:
    zones = {place.name: place.zone for place in places if place.zone}
    binding = {name: zone for name, zone in zones.items() if zone.effect in BINDING}
    warnings = {
        "--authorised lets the plan enter {}, which its file calls prohibited": [
            name
            for name, zone in zones.items()
            if zone.effect is Effect.AUTHORISED and zone.restriction is Restriction.PROHIBITED
        ],
        f"there is no room between a --min-clearance of {settings.min_clearance:g} m and the "
        "floor of {}, so every height is closed there": [
            name for name, zone in binding.items() if zone.lower and zone.effect is Effect.KEPT_OUT
        ],
        "with no --date, zones that have times of their own all apply: {}": [
            name for name, zone in binding.items() if zone.periods and not settings.date
        ],
        "a flight level moves with the weather, so it is taken to be "
        f"{DOUBT_M[Datum.PRESSURE]:g} m either way in {{}}": [
            name
            for name, zone in binding.items()
            if zone.lower and zone.lower.datum is Datum.PRESSURE
        ],
    }
    for warning, names in warnings.items():
        if names:
            yield warning.format(listed(map(repr, names), 5))
    if settings.date and any(zone.periods for zone in zones.values()):
        moment = find_span(settings.date, 0, 0, 0)
        if moment and moment.start < moment.end:
            yield (
                f"--date {settings.date} has no offset from UTC, so zones apply if they are in "
                "force by UTC or by the local clock; give a time and offset, as in T09:30+02:00"
            )


def _find_mission_span(settings: Settings, pads: Floats) -> Span | None:
    length_s = 60 * settings.date_span + settings.timing_slack
    return find_span(settings.date, float(pads[0, 0]), 0, length_s)


def _choose_effect(
    zone: Zone, shape: shapely.Geometry, pads: Floats, settings: Settings, terrain: Terrain
) -> Effect:
    """Return whether a binding zone is above the ceiling, flown under or over, or kept out of.

    Under is chosen if a launch site in the zone has room there, or if at least as many samples of
    the zone's ground have room under it as over it.
    """
    inside = pads[shapely.intersects_xy(shape, *pads.T)]
    ground_m = np.zeros(len(inside) + 1)
    if not all(level.follows_ground for level in (zone.lower, zone.upper) if level):
        ground_m = terrain.heights(np.vstack([inside, _sample_shape(shape & terrain.footprint)]))
    allowance_m = settings.height_allowance_m

    def find_heights(level: Level, metres: float) -> Floats:
        return np.full(len(ground_m), metres) if level.follows_ground else metres - ground_m

    under = over = np.zeros(len(ground_m), bool)
    if zone.lower:
        lower_m = find_heights(zone.lower, zone.lower.lowest_m)
        if (lower_m >= settings.max_height).sum() == np.isfinite(lower_m).sum():
            return Effect.ABOVE
        under = lower_m - allowance_m > settings.min_clearance + allowance_m + _LEAST_ROOM_M
    if zone.upper:
        upper_m = find_heights(zone.upper, zone.upper.highest_m)
        over = upper_m + allowance_m < settings.max_height - allowance_m - _LEAST_ROOM_M
    if under[: len(inside)].any() or under.sum() >= max(over.sum(), 1):
        return Effect.FLOWN_UNDER
    return Effect.FLOWN_OVER if over.any() else Effect.KEPT_OUT


def _sample_shape(shape: shapely.Geometry) -> Floats:
    if shape.is_empty:
        return np.empty((0, 2))
    west, south, east, north = shape.bounds
    shares = (np.arange(_SAMPLES_ACROSS) + 0.5) / _SAMPLES_ACROSS
    lon, lat = np.meshgrid(west + shares * (east - west), south + shares * (north - south))
    inside = shapely.intersects_xy(shape, lon, lat)
    return np.vstack([np.c_[lon[inside], lat[inside]], shape.point_on_surface().coords[0]])
