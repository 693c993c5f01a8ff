"""The part of the terrain that a mission needs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from missions.airspace.space import Airspace
from missions.errors import InputError
from missions.mission import LonLat, TerrainRecord, positions
from missions.read.site import Site
from terrain import Frame, Ground

_ROOM_M = 150.0
_ROOM_SHARE = 0.15
"""Of the mission's span, left on each side for going round obstacles."""
_SUNKEN_M = 3.0
_WIDENINGS = (3, 9, 27, 81)
_MOST_CELLS_WIDENED = 40_000_000

Bounds = tuple[float, float, float, float]


def open_airspace(site: Site, also: Sequence[LonLat] = ()) -> tuple[Airspace, TerrainRecord]:
    """Read the window round the launch sites, `also`, and all work that a battery could reach.

    It is widened while an obstacle runs right across it, since the way round lies outside.
    """
    frame, range_m = frame_of(site), max(drone.range_m for drone in site.settings.aircraft)
    lonlat = positions(site.places_of("launch"))
    pads = shapely.multipoints(frame.to_local(np.vstack([lonlat, *also])))
    reach = pads.buffer(1.01 * (_radius_of_action_m(site) + range_m))
    targets = shapely.points(np.reshape([t.lonlat for t in site.targets if t.lonlat], (-1, 2)))
    places = [place.geometry for place in site.places if place.kind in ("waypoint", "area")]
    work = shapely.intersection(shapely.make_valid(frame.project(np.r_[targets, places])), reach)
    needed = shapely.GeometryCollection([pads, *work[~shapely.is_empty(work)]])

    airspace, record = _open(site, frame, _bounds(site, frame, needed, reach, range_m, 1))
    for widening in _WIDENINGS:
        bounds = _bounds(site, frame, needed, reach, range_m, widening)
        cells = shapely.box(*bounds).area / min(site.ground.cell_m, site.surface.cell_m) ** 2
        if bounds == record.bounds or cells > _MOST_CELLS_WIDENED or not airspace.divides(needed):
            break
        airspace, record = _open(site, frame, bounds)
    return airspace, record


def _open(site: Site, frame: Frame, bounds: Bounds) -> tuple[Airspace, TerrainRecord]:
    ground = site.ground.window(frame, bounds)
    surface = ground if site.surface is site.ground else site.surface.window(frame, bounds)
    if surface is not ground:
        _refuse_sunken(surface, ground)
    record = TerrainRecord(
        paths=tuple(site.ground.paths),
        surface_paths=() if surface is ground else tuple(site.surface.paths),
        reading=site.ground.reading,
        origin=(frame.lon, frame.lat),
        bounds=bounds,
        checksum=ground.checksum + ("" if surface is ground else surface.checksum),
    )
    return Airspace(surface, ground, site.settings, site.places), record


def _refuse_sunken(surface: Ground, ground: Ground) -> None:
    west, south, east, north = ground.bounds
    xy = np.stack(np.meshgrid(np.linspace(west, east, 50), np.linspace(south, north, 50)), -1)
    depths_m = ground.heights(xy.reshape(-1, 2)) - surface.heights(xy.reshape(-1, 2))
    depths_m = depths_m[np.isfinite(depths_m)]
    if len(depths_m) and np.median(depths_m) > _SUNKEN_M:
        raise InputError(
            f"the --surface lies about {np.median(depths_m):.0f} m below the --terrain; give both "
            "as altitudes, in one vertical datum and one unit"
        )


def frame_of(site: Site) -> Frame:
    middle = Frame.around(positions(site.places_of("launch")))
    return Frame(round(middle.lon, 6), round(middle.lat, 6))


def _radius_of_action_m(site: Site) -> float:
    """No drone can fly farther from its launch site than this and come back."""
    return max(
        min(drone.speed, drone.max_ground_speed) * drone.sortie_limit_s / 2
        for drone in site.settings.aircraft
    )


def _bounds(
    site: Site,
    frame: Frame,
    needed: shapely.Geometry,
    reach: shapely.Geometry,
    range_m: float,
    widening: float,
) -> Bounds:
    box = shapely.box(*needed.bounds)
    room_m = range_m + widening * max(_ROOM_M, _ROOM_SHARE * box.length / 4)
    window = shapely.box(*np.add(needed.bounds, (-room_m, -room_m, room_m, room_m)))
    zones = frame.project([place.geometry for place in site.places_of("no_fly")])
    for zone in shapely.get_parts(shapely.make_valid(zones)):
        if zone.intersects(window):
            window = shapely.envelope(window.union(zone.buffer(_ROOM_M).envelope))
    usable = window.intersection(reach.envelope).buffer(
        2 * site.settings.margin, join_style="mitre"
    )
    west, south, east, north = np.round(usable.bounds).tolist()
    return west, south, east, north
