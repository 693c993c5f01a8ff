"""The part of the terrain that a mission needs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from missions.airspace.space import Airspace
from missions.mission import LonLat, TerrainRecord
from missions.read.site import Site
from planner.arrays import Floats
from terrain import Frame

_ROOM_M = 150.0
_ROOM_SHARE = 0.15
"""Of the mission's span, left on each side for going round obstacles."""


def open_airspace(site: Site, also: Sequence[LonLat] = ()) -> tuple[Airspace, TerrainRecord]:
    """Read the window round the launch sites, `also`, and all work that a battery could reach."""
    pads = shapely.get_coordinates([place.geometry for place in site.places_of("launch")])
    frame = frame_of(site)
    bounds = _bounds(site, frame, frame.to_local(np.vstack([pads, *also])))
    ground = site.ground.window(frame, bounds)
    surface = ground if site.surface is site.ground else site.surface.window(frame, bounds)
    record = TerrainRecord(
        paths=tuple(site.ground.paths),
        surface_paths=() if surface is ground else tuple(site.surface.paths),
        reading=site.ground.reading,
        origin=(frame.lon, frame.lat),
        bounds=bounds,
        checksum=ground.checksum + ("" if surface is ground else surface.checksum),
    )
    return Airspace(surface, ground, site.settings, site.places), record


def frame_of(site: Site) -> Frame:
    middle = Frame.around(shapely.get_coordinates([p.geometry for p in site.places_of("launch")]))
    return Frame(round(middle.lon, 6), round(middle.lat, 6))


def radius_of_action_m(site: Site) -> float:
    """No drone can fly farther from its launch site than this and come back."""
    return max(
        min(drone.speed, drone.max_ground_speed) * drone.sortie_limit_s / 2
        for drone in site.settings.aircraft
    )


def _bounds(site: Site, frame: Frame, pads: Floats) -> tuple[float, float, float, float]:
    settings = site.settings
    range_m = max(drone.range_m for drone in settings.aircraft)
    reach = shapely.multipoints(pads).buffer(1.01 * (radius_of_action_m(site) + range_m))
    targets = shapely.points(np.reshape([t.lonlat for t in site.targets if t.lonlat], (-1, 2)))
    places = [place.geometry for place in site.places if place.kind in ("waypoint", "area")]
    work = shapely.intersection(shapely.make_valid(frame.project(np.r_[targets, places])), reach)
    needed = shapely.box(*shapely.total_bounds([shapely.multipoints(pads), *work]))
    room_m = max(_ROOM_M, _ROOM_SHARE * needed.length / 4)
    window = needed.buffer(range_m + room_m, join_style="mitre")
    zones = frame.project([place.geometry for place in site.places_of("no_fly")])
    for zone in shapely.get_parts(shapely.make_valid(zones)):
        if zone.intersects(window):
            window = shapely.envelope(window.union(zone.buffer(_ROOM_M).envelope))
    usable = window.intersection(reach.envelope).buffer(2 * settings.margin, join_style="mitre")
    west, south, east, north = np.round(usable.bounds).tolist()
    return west, south, east, north
