"""Outline a region's work as patches that are few enough to be routed all at once."""

from __future__ import annotations

from collections.abc import Sequence
from math import radians, sin, sqrt
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from missions.mission import positions
from missions.motion.model import FlightModel
from missions.read.site import Site
from missions.region.network import find_in_reach
from missions.see.areas import lattice, unite_places
from missions.see.lanes import lane_geometry
from missions.see.sight import best_height_m, radius_m
from missions.settings.model import Settings
from planner.arrays import Bools, Floats, Ints
from terrain import Frame, Ground

_USUAL_PATCHES, _PATCHES_A_DRONE, _MOST_PATCHES = 500, 40, 2000
_MOST_TILES, _FINEST_TILE_M = 20_000, 10.0
_SWATH = 1.3
"""A pass over an area shows a strip about this many radii of sight wide."""
_SIGHT = 0.8
"""A stop is counted on to see this share of the radius of sight."""
_SIDE = 0.5
"""The side of a patch of targets is at least this share of the radius of sight."""
_LEEWAY = 0.5
"""A leg ends about this share of the radius of sight short of its targets."""
_NOWHERE_M = 1e8
_GROWTH = 1.2
_LEAST_VIEW = 0.1
_MOST_PHOTOS = 4
_TOUR = 0.75
"""A tour of n points in a unit square is about this times the root of n long."""


class Tiles(NamedTuple):
    """Tiles are the squares of a fine lattice that together cover the areas."""

    xy: Floats
    side_m: float
    areas_m2: Floats
    """About this much of each square is to be photographed."""


class Patches(NamedTuple):
    """A patch is a square of like work. Its items are targets, waypoints or tiles."""

    xy: Floats
    needs: list[tuple[str, ...]]
    service_s: Floats
    """Each patch takes this long beyond flying through it."""
    leeway_s: Floats
    """A leg to or from each patch saves this much, since targets are seen from afar."""
    openness: Floats
    """A second's flight over each patch shows this share of what it would on level ground."""
    covers: sparse.csr_array
    """`covers[a, b]` tells whether flying through patch a does the work of patch b."""
    of_items: Ints
    """`of_items` gives the patch of each target, then of each waypoint, then of each tile."""
    sight_m: float


def tile_areas(site: Site, frame: Frame) -> Tiles:
    whole = unite_places(site.places_of("area"), frame)
    if whole.is_empty:
        return Tiles(np.empty((0, 2)), _FINEST_TILE_M, np.empty(0))
    side_m = round(max(sqrt(whole.area / _MOST_TILES), whole.length / _MOST_TILES, _FINEST_TILE_M))
    xy = lattice(whole.buffer(side_m, quad_segs=2), side_m)
    return Tiles(xy, side_m, side_m**2 * shapely.contains_xy(whole, *xy.T))


def locate_points(site: Site, frame: Frame) -> tuple[Floats, list[tuple[str, ...]]]:
    """Return the places and the needs of the targets, followed by the waypoints'."""
    targets = np.reshape([t.lonlat or (frame.lon, frame.lat) for t in site.targets], (-1, 2))
    waypoints = site.places_of("waypoint")
    needs = [target.needs for target in site.targets] + [()] * len(waypoints)
    xy = frame.to_local(np.vstack([targets, positions(waypoints)]))
    xy[: len(targets)][[target.lonlat is None for target in site.targets]] = _NOWHERE_M
    return np.where(np.isfinite(xy), xy, _NOWHERE_M), needs


def outline_patches(
    site: Site, ground: Ground, tiles: Tiles, pads: Floats, model: FlightModel
) -> Patches:
    """Group the work by squares, which grow until those that are in reach are few enough."""
    settings = site.settings
    sight_m = radius_m(settings, min(drone.range_m for drone in settings.aircraft))
    has_lanes = settings.passes > 0 and len(tiles.xy) > 0
    swath_m = lane_geometry(settings).spacing_m / settings.passes if has_lanes else _SWATH * sight_m
    points, needs = locate_points(site, ground.frame)
    xy, needs = np.vstack([points, tiles.xy]), needs + [()] * len(tiles.xy)
    is_tile, is_target = np.arange(len(xy)) >= len(points), np.arange(len(xy)) < len(site.targets)
    numbers = {own: number for number, own in enumerate(sorted(set(needs)))}
    kinds = np.column_stack([is_tile, is_target, [numbers[own] for own in needs]])
    in_reach = find_in_reach(site, pads, xy)
    most = min(max(_PATCHES_A_DRONE * settings.drones, _USUAL_PATCHES), _MOST_PATCHES)
    sides_m = np.where(is_tile, swath_m, _SIDE * sight_m)
    # However large the squares, each kind of work may lie in the four that meet at the origin.
    while len(np.unique(_group(xy, sides_m, kinds)[in_reach])) > most + 4 * (len(numbers) + 2):
        sides_m = np.maximum(sides_m, _GROWTH * sides_m.min())
    of_items = _group(xy, sides_m, kinds)

    first, counts = np.unique(of_items, return_index=True, return_counts=True)[1:]
    middles = np.column_stack([np.bincount(of_items, axis) / counts for axis in xy.T])
    areas_m2 = np.bincount(of_items[is_tile], tiles.areas_m2, len(first))
    views = np.unique(_group(xy, np.full(len(xy), _SWATH * sight_m), kinds), return_index=True)[1]
    stops = np.maximum(np.bincount(of_items[views], minlength=len(first)), 1)
    side_m, is_ground = sides_m[first], is_tile[first]
    openness, is_swept = np.ones(len(first)), is_ground & in_reach[first]
    if is_swept.any() and not has_lanes:
        openness[is_swept] = _measure_openness(ground, settings, middles[is_swept])
        openness[is_swept] /= _measure_slowing(ground, model, middles[is_swept], swath_m)
    flown_m = np.where(is_ground, areas_m2 / (swath_m * openness), _TOUR * np.sqrt(stops) * side_m)
    service_s = np.maximum(flown_m - side_m, 0) * find_pace_s(model)
    photos = np.minimum(counts / stops, _MOST_PHOTOS)
    if has_lanes:
        stops = stops * ~is_ground
    service_s += stops * model.stop_s(photos)
    own_needs = [needs[item] for item in first]
    is_seen = is_target[first] & in_reach[first] & (stops == 1)
    covers = _find_covers(middles, own_needs, stops > 0, is_seen, _SIGHT * sight_m)
    leeway_s = is_seen * _LEEWAY * sight_m * find_pace_s(model)
    return Patches(middles, own_needs, service_s, leeway_s, openness, covers, of_items, sight_m)


def find_pace_s(model: FlightModel) -> float:
    """Return the time for a level metre, as the mean of four headings."""
    return float(model.cruise_s(np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])).mean())


def _measure_openness(ground: Ground, settings: Settings, xy: Floats) -> Floats:
    """Return the root of the area that is seen from above each place, against level ground's."""
    range_m = min(drone.range_m for drone in settings.aircraft)
    offsets = lattice(shapely.Point(0, 0).buffer(range_m), range_m / 5)
    around = (xy[:, None] + offsets).reshape(-1, 2)
    points = np.column_stack([around, ground.heights(around) + settings.target_height])
    eyes = np.column_stack([xy, ground.heights(xy) + best_height_m(settings, range_m)])
    eyes = eyes.repeat(len(offsets), axis=0)
    drop_m, slant_m = (eyes - points)[:, 2], np.linalg.norm(eyes - points, axis=1)
    seen = (slant_m <= range_m) & (drop_m >= slant_m * sin(radians(settings.min_view_angle)))
    seen[seen] = ground.visible(eyes[seen], points[seen])
    level = np.tile(np.hypot(*offsets.T) <= radius_m(settings, range_m), len(xy))
    counts = np.reshape([seen, level & np.isfinite(drop_m)], (2, len(xy), -1)).sum(axis=2)
    return np.asarray(np.sqrt(np.clip((counts[0] + 1) / (counts[1] + 1), _LEAST_VIEW, 1)))


def _measure_slowing(ground: Ground, model: FlightModel, xy: Floats, leg_m: float) -> Floats:
    """Return how many times longer legs of this length take from each place than level ones."""
    steps = (leg_m * np.exp(0.25j * np.pi * np.arange(8))).view(float).reshape(-1, 2)
    around_m = ground.heights((xy[:, None] + steps).reshape(-1, 2)).reshape(len(xy), -1)
    rises_m = np.nan_to_num(around_m - ground.heights(xy)[:, None])
    legs = np.column_stack([np.tile(steps, (len(xy), 1)), rises_m.ravel()])
    times_s = model.cruise_s(legs).reshape(len(xy), -1).mean(axis=1)
    return np.asarray(np.maximum(times_s / (leg_m * find_pace_s(model)), 1))


def _group(xy: Floats, sides_m: Floats, kinds: Ints) -> Ints:
    keys = np.column_stack([kinds, np.floor(xy / sides_m[:, None])])
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


def _find_covers(
    xy: Floats, needs: Sequence[tuple[str, ...]], looks: Bools, is_seen: Bools, sight_m: float
) -> sparse.csr_array:
    """Return `Patches.covers`. A patch covers itself, and if it `looks` the near ones too."""
    pairs = KDTree(xy).query_pairs(sight_m, output_type="ndarray")
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    pairs = pairs[looks[pairs[:, 0]] & is_seen[pairs[:, 1]]]
    pairs = pairs[np.array([set(needs[a]) >= set(needs[b]) for a, b in pairs], bool)]
    rows, columns = np.vstack([pairs, np.arange(len(xy))[:, None].repeat(2, axis=1)]).T
    return sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), shape=(len(xy), len(xy)))
