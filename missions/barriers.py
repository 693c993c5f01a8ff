"""Turn obstacles and zones with heights into the floors and ceilings that they set."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import compress
from math import cos, inf, pi
from typing import NamedTuple

import numpy as np
import shapely

from missions.mission import Obstacle, Place
from missions.settings.model import Settings
from missions.zone import Effect, Zone
from planner.arrays import Floats
from terrain import Frame
from terrain.barriers import Barrier

INSET_M = 0.05
"""A plan keeps this far inside every limit, so that rounding in a file cannot break one."""
_QUARTER_SEGMENTS = 3
_MAST_CORNERS = np.exp(2j * pi * np.arange(16) / 16).view(float).reshape(-1, 2) / cos(pi / 16)


class Limit(NamedTuple):
    """A `Limit` pairs a barrier with the obstacle or zone that sets it."""

    place: Place
    barrier: Barrier


def find_limits(
    places: Sequence[Place], settings: Settings, frame: Frame, window: shapely.Geometry
) -> list[Limit]:
    """Return the limits in `window`, with their margins but with no allowance in height."""
    places = [place for place in places if place.obstacle or place.zone]
    shapes = frame.project([place.geometry for place in places])
    asides_m = [_keep_aside_m(place, settings) for place in places]
    near = shapely.dwithin(window, shapes, 1.5 * np.array(asides_m))
    limits = []
    for place, shape, aside_m in compress(zip(places, shapes, asides_m, strict=True), near):
        if place.obstacle:
            barriers = _bar_obstacle(place.obstacle, shape, aside_m, settings.obstacle_margin)
        elif place.zone:
            within = shapely.make_valid(shape).intersection(window.buffer(1.5 * aside_m).envelope)
            barriers = _bar_zone(place.zone, within, aside_m)
        limits += [
            Limit(place, barrier) for barrier in barriers if barrier.shape.intersects(window)
        ]
    return limits


def grow(shape: shapely.Geometry, distance_m: float) -> shapely.Geometry:
    """Return a polygon of few corners that holds every point within `distance_m` of `shape`."""
    if isinstance(shape, shapely.Point) and not shape.is_empty:
        return shapely.Polygon(shape.coords[0] + distance_m * _MAST_CORNERS)
    tolerance_m = min(distance_m / 10, 1.0)
    # A buffer's corners lie on the true circle, so its chords cut in. GEOS rounds the number of
    # chords in an arc, which may make one half as long again.
    chords_cut_in = cos(1.5 * pi / 4 / _QUARTER_SEGMENTS)
    radius_m = 1.01 * (distance_m + tolerance_m) / chords_cut_in
    return shape.simplify(tolerance_m).buffer(radius_m, quad_segs=_QUARTER_SEGMENTS)


def _keep_aside_m(place: Place, settings: Settings) -> float:
    """Return the horizontal distance to keep from an obstacle or a zone.

    Autopilots cut corners, so an obstacle's distance includes the position error.
    """
    if place.obstacle is None:
        return settings.margin + INSET_M
    return place.obstacle.radius_m + settings.obstacle_margin + settings.position_error + INSET_M


def _bar_zone(zone: Zone, shape: shapely.Geometry, aside_m: float) -> Iterator[Barrier]:
    """Yield the wall, floor or ceiling that a zone sets, if it sets one."""
    if zone.effect is Effect.KEPT_OUT:
        yield Barrier(grow(shape, aside_m))
    elif zone.effect is Effect.FLOWN_OVER and zone.upper:
        yield Barrier(grow(shape, aside_m), zone.upper.highest_m, False, zone.upper.follows_ground)
    # A floor above the sea was judged on samples of the ground, and may be met over a peak.
    elif zone.lower and (
        zone.effect is Effect.FLOWN_UNDER
        or (zone.effect is Effect.ABOVE and not zone.lower.follows_ground)
    ):
        yield Barrier(grow(shape, aside_m), zone.lower.lowest_m, True, zone.lower.follows_ground)


def _bar_obstacle(
    obstacle: Obstacle, shape: shapely.Geometry, aside_m: float, above_m: float
) -> Iterator[Barrier]:
    """Yield the floors `above_m` over an obstacle: one for a mast or prism, more for a wire."""
    floors_m = [inf if top_m is None else top_m + above_m for top_m in obstacle.tops_m]
    if not isinstance(shape, shapely.LineString):
        yield Barrier(grow(shape, aside_m), floors_m[0])
        return
    supports = np.column_stack([shapely.get_coordinates(shape), floors_m])
    for span in range(len(supports) - 1):
        low, high = sorted(supports[span : span + 2], key=lambda support: support[2])
        yield from _bar_span(low, high, aside_m)


def _bar_span(low: Floats, high: Floats, aside_m: float) -> Iterator[Barrier]:
    """Yield the floors over one span of a wire, whose supports are x, y and floor altitude.

    The floor is set by the highest wire within `aside_m`, which is that far up the span. So it is a
    ramp that begins short of the `low` support, and a level top round the `high` one.
    """
    run_m = float(np.hypot(*(high[:2] - low[:2])))
    ahead = (high[:2] - low[:2]) / run_m if run_m else np.array([1.0, 0.0])
    abeam = aside_m * np.array([-ahead[1], ahead[0]])

    def cut_strip(from_m: float, to_m: float) -> shapely.Polygon:
        near, far = low[:2] + from_m * ahead, low[:2] + to_m * ahead
        return shapely.Polygon([near - abeam, far - abeam, far + abeam, near + abeam])

    if run_m < 1 or high[2] == inf:
        yield Barrier(cut_strip(-aside_m, run_m + aside_m), high[2])
        return
    east, north = gradient = ahead * (high[2] - low[2]) / run_m
    at_origin_m = low[2] - gradient @ (low[:2] - aside_m * ahead)
    yield Barrier(cut_strip(-aside_m, run_m - aside_m), at_origin_m, gradient=(east, north))
    yield Barrier(cut_strip(run_m - aside_m, run_m + aside_m), high[2])
