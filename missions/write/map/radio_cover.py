"""Find the air that the antenna at each launch site can see."""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

import numpy as np
import shapely
from contourpy import FillType, contour_generator
from scipy.ndimage import gaussian_filter

from missions.mission import Mission, Place
from planner.arrays import Bools, Floats
from terrain import Terrain

_MOST_SITES = 60
_SAMPLES_FOR_ALL_SITES = 200_000
_MOST_SAMPLES_A_SIDE = 160
_MOST_CELLS = 4_000_000
_LEAST_RADIUS_M = 500.0
_BEYOND_THE_FLIGHTS = 1.2


class Cover(NamedTuple):
    """A `Cover` holds the areas, in WGS 84, over which a drone is in sight of one launch site."""

    radius_m: float
    circle: shapely.Geometry
    """Nothing is known of the air outside this circle."""
    in_sight: dict[float, shapely.Geometry]
    """`in_sight` maps a few heights AGL, from the floor to the ceiling, to the area in sight."""


def find_covers(mission: Mission, surface: Terrain, ground: Terrain) -> dict[str, Cover]:
    """Return the launch sites' covers, keyed by name.

    At most `_MOST_SITES` sites get one, and those in use come first.
    """
    used = {sortie.launch for sortie in mission.sorties}
    sites = [site for site in mission.places_of("launch") if site.altitude_m is not None]
    sites = sorted(sites, key=lambda site: site.name not in used)[:_MOST_SITES]
    side = min(int(sqrt(_SAMPLES_FOR_ALL_SITES / max(len(sites), 1))), _MOST_SAMPLES_A_SIDE)
    radius_m = _choose_radius_m(mission)
    offsets_m = np.linspace(-radius_m, radius_m, side)
    return {site.name: _find_cover(mission, site, offsets_m, surface, ground) for site in sites}


def _choose_radius_m(mission: Mission) -> float:
    """Return the greatest distance allowed, or else a little more than any sortie goes."""
    settings = mission.settings
    if settings.max_distance and settings.max_distance <= settings.radius_of_action_m:
        return settings.max_distance
    paths = (mission.terrain.frame.to_local(sortie.lonlat) for sortie in mission.sorties)
    farthest_m = max((np.hypot(*(xy - xy[-1]).T).max() for xy in paths), default=0)
    return float(max(round(_BEYOND_THE_FLIGHTS * farthest_m, -2), _LEAST_RADIUS_M))


def _find_cover(
    mission: Mission, site: Place, offsets_m: Floats, surface: Terrain, ground: Terrain
) -> Cover:
    settings, frame, radius_m = mission.settings, mission.terrain.frame, float(offsets_m[-1])
    pad = frame.to_local(site.geometry.centroid.coords[0][:2])[0]
    x, y = pad[0] + offsets_m, pad[1] + offsets_m
    xy = np.stack(np.meshgrid(x, y), axis=2).reshape(-1, 2)
    bounds = (*(pad - radius_m - 1), *(pad + radius_m + 1))
    top = surface.overview(frame, bounds, _MOST_CELLS)
    bottom = top if ground is surface else ground.overview(frame, bounds, _MOST_CELLS)
    antenna = np.array([*pad, (site.altitude_m or 0) + settings.antenna_height])
    circle = shapely.Point(pad).buffer(radius_m, quad_segs=24)

    ground_m, seen, in_sight = bottom.heights(xy), np.zeros(len(xy), bool), {}
    for height_m in np.linspace(settings.min_clearance, settings.max_height, 3).tolist():
        # What is in sight at one height is in sight at every greater one.
        untested = ~seen & np.isfinite(ground_m)
        drones = np.column_stack([xy, ground_m + height_m])[untested]
        seen[untested] = top.visible(drones, np.broadcast_to(antenna, drones.shape))
        outline = _outline_samples(x, y, seen.reshape(len(y), len(x)))
        in_sight[height_m] = frame.unproject(outline & circle)
    return Cover(radius_m, frame.unproject(circle), in_sight)


def _outline_samples(x: Floats, y: Floats, flags: Bools) -> shapely.Geometry:
    """Return the polygons round the samples that are flagged, with the grid's steps smoothed."""
    shares = gaussian_filter(flags.astype(float), 0.6)
    generator = contour_generator(x, y, shares, fill_type=FillType.OuterOffset)
    polygons = []
    for points, offsets in zip(*generator.filled(0.5, 2), strict=False):
        shell, *holes = np.split(np.asarray(points), np.asarray(offsets)[1:-1])
        polygons.append(shapely.Polygon(shell, holes))
    simple = shapely.MultiPolygon(polygons).simplify((x[1] - x[0]) / 6)
    return shapely.make_valid(simple, method="structure", keep_collapsed=False)
