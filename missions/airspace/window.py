"""Read the part of the terrain that a mission needs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from missions.airspace.envelope import closes_every_height
from missions.airspace.space import Airspace
from missions.errors import InputError
from missions.mission import LonLat, TerrainRecord, positions
from missions.read.rasters import describe_rasters
from missions.read.site import Site
from terrain import Frame, Ground
from terrain.metadata import merge_metadata

_ROOM_M = 150.0
_ROOM_SHARE = 0.15
"""This share of the mission's span is left on each side for going round obstacles."""
_OFFSET_M, _EVEN_M = 3.0, 1.0
_WIDENINGS = (3, 9, 27, 81)
_MOST_CELLS_WIDENED = 40_000_000
_MOST_CORNERS_ADDED = 4000
"""The ways round obstacles cost the square of their corners, and a thin band has very many."""

Bounds = tuple[float, float, float, float]


def open_airspace(site: Site, also: Sequence[LonLat] = ()) -> tuple[Airspace, TerrainRecord]:
    """Read the window round the launch sites, `also`, and all work that a battery could reach.

    It is widened while an obstacle runs right across it, since the way round lies outside.
    """
    frame = frame_of(site)
    needed, reach = _find_needs(site, frame, also)
    airspace, record = _open(site, frame, _bounds(site, frame, needed, reach, 1))
    for widening in _WIDENINGS:
        bounds = _bounds(site, frame, needed, reach, widening)
        cells = shapely.box(*bounds).area / min(site.ground.cell_m, site.surface.cell_m) ** 2
        if bounds == record.bounds or cells > _MOST_CELLS_WIDENED or not airspace.divides(needed):
            break
        growth = shapely.box(*bounds).area / airspace.window.area
        if (growth - 1) * shapely.get_num_coordinates(airspace.open_ground) > _MOST_CORNERS_ADDED:
            break
        airspace, record = _open(site, frame, bounds)
    return airspace, record


def find_bounds(site: Site, widening: float = 1) -> Bounds:
    """Return the window that `open_airspace` reads first, its room for detours times `widening`."""
    frame = frame_of(site)
    return _bounds(site, frame, *_find_needs(site, frame, ()), widening)


def _find_needs(
    site: Site, frame: Frame, also: Sequence[LonLat]
) -> tuple[shapely.Geometry, shapely.Geometry]:
    """Return the launch sites with the work that is in reach of them, and all that is in reach."""
    lonlat = positions(site.places_of("launch"))
    pads = shapely.multipoints(frame.to_local(np.vstack([lonlat, *also])))
    radius_m = 1.01 * (site.settings.radius_of_action_m + _longest_range_m(site))
    # Buffered as one shape, thousands of candidate sites would take minutes.
    reach = shapely.union_all(shapely.buffer(shapely.get_parts(pads), radius_m, quad_segs=16))
    targets = shapely.points(np.reshape([t.lonlat for t in site.targets if t.lonlat], (-1, 2)))
    places = [place.geometry for place in site.places if place.kind in ("waypoint", "area")]
    places += [t.structure.footprint for t in site.targets if t.structure and t.structure.footprint]
    work = shapely.intersection(shapely.make_valid(frame.project(np.r_[targets, places])), reach)
    return shapely.GeometryCollection([pads, *work[~shapely.is_empty(work)]]), reach


def _open(site: Site, frame: Frame, bounds: Bounds) -> tuple[Airspace, TerrainRecord]:
    ground = site.ground.window(frame, bounds)
    surface = ground if site.surface is site.ground else site.surface.window(frame, bounds)
    if surface is not ground:
        _refuse_offset(surface, ground)
    record = TerrainRecord(
        paths=tuple(site.ground.paths),
        surface_paths=() if surface is ground else tuple(site.surface.paths),
        reading=site.ground.reading,
        origin=(frame.lon, frame.lat),
        bounds=bounds,
        checksum=ground.checksum + ("" if surface is ground else surface.checksum),
        description=describe_rasters(site.surface, site.ground),
        notice=merge_metadata([site.ground.metadata, site.surface.metadata]).notice,
    )
    return Airspace(surface, ground, site.settings, site.places), record


def _refuse_offset(surface: Ground, ground: Ground) -> None:
    """Refuse a surface and a ground that seem to be in different vertical datums.

    On open ground the two agree. If they differ there by one amount, so do their datums. A canopy
    may cover a whole window too, but its lowest parts are not all of one height.
    """
    west, south, east, north = ground.bounds
    xy = np.stack(np.meshgrid(np.linspace(west, east, 50), np.linspace(south, north, 50)), -1)
    above_m = surface.heights(xy.reshape(-1, 2)) - ground.heights(xy.reshape(-1, 2))
    if not np.isfinite(above_m).any():
        return
    lowest_m, low_m, median_m = np.nanpercentile(above_m, [2, 25, 50])
    if median_m < -_OFFSET_M:
        fault = f"lies about {-median_m:.0f} m below the --terrain"
    elif lowest_m > _OFFSET_M and low_m - lowest_m < _EVEN_M:
        fault = f"lies at least {lowest_m:.0f} m above the --terrain everywhere, open ground too"
    else:
        return
    raise InputError(
        f"the --surface {fault}; give both as altitudes, in one vertical datum and one unit"
    )


def frame_of(site: Site) -> Frame:
    """Return the mission's frame, which is centred among its launch sites."""
    middle = Frame.around(positions(site.places_of("launch")))
    return Frame(round(middle.lon, 6), round(middle.lat, 6))


def _longest_range_m(site: Site) -> float:
    return max(drone.range_m for drone in site.settings.aircraft)


def _bounds(
    site: Site, frame: Frame, needed: shapely.Geometry, reach: shapely.Geometry, widening: float
) -> Bounds:
    """Return a window round `needed` and the closed zones that meet it, with room for detours.

    The room grows with `widening`, and the window ends two margins beyond the box round `reach`.
    """
    box = shapely.box(*needed.bounds)
    room_m = _longest_range_m(site) + widening * max(_ROOM_M, _ROOM_SHARE * box.length / 4)
    window = shapely.box(*np.add(needed.bounds, (-room_m, -room_m, room_m, room_m)))
    zones = frame.project([place.geometry for place in site.places if closes_every_height(place)])
    for zone in shapely.get_parts(shapely.make_valid(zones)):
        if zone.intersects(window):
            window = shapely.envelope(window.union(zone.buffer(_ROOM_M).envelope))
    usable = window.intersection(reach.envelope).buffer(
        2 * site.settings.margin, join_style="mitre"
    )
    west, south, east, north = np.round(usable.bounds).tolist()
    return west, south, east, north
