"""A region split among its launch sites: each takes the work that is nearest to it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from missions.errors import InputError
from missions.fleet.assignment import assign_launches
from missions.mission import Place, positions
from missions.read.site import Site
from missions.see.areas import polygons, shapes_of
from missions.settings.model import Settings
from planner.arrays import Floats, Ints
from terrain import Frame

_EDGE_STEP_M = 200.0
_FAR_M = 4e6
_SHARED = ("no_fly", "keep_in", "airspace", "obstacle", "viewpoint")


class Sector(NamedTuple):
    """A site of its own. Its fleet is the region's with every other drone grounded."""

    name: str
    site: Site


def split(site: Site, frame: Frame) -> list[Sector]:
    _refuse_regional_settings(site.settings)
    homes = assign_launches(site, frame)
    launches = [place for place in site.places_of("launch") if place in homes.values()]
    pads = frame.to_local(positions(launches))
    crews = [[number for number, home in homes.items() if home == launch] for launch in launches]
    owners = _target_owners(site, frame, pads, crews)
    shared = [place for place in site.places if place.kind in _SHARED]
    sectors = []
    for index, launch in enumerate(launches):
        targets = tuple(t for t, owner in zip(site.targets, owners, strict=True) if owner == index)
        work = list(_places_in(site, frame, pads, index))
        if targets or work:
            settings = _for_crew(site.settings, crews[index], launch)
            places = (launch, *shared, *work)
            sectors.append(
                Sector(launch.name, Site(settings, site.surface, site.ground, targets, places, ()))
            )
    return sectors


def _refuse_regional_settings(settings: Settings) -> None:
    asked = {
        "--choose-launch": settings.choose_launch,
        "--sample": settings.sample,
        "--coverage N": settings.count,
    }
    if flags := " or ".join(flag for flag, value in asked.items() if value):
        raise InputError(
            f"a sweep plans its sectors apart, so it cannot honour {flags}; use `plan`"
        )


def _target_owners(site: Site, frame: Frame, pads: Floats, crews: Sequence[list[int]]) -> Ints:
    """The nearest launch site with a drone that the target's needs allow, or else the nearest."""
    drones, origin = site.settings.aircraft, (frame.lon, frame.lat)
    lonlat = np.reshape([target.lonlat or origin for target in site.targets], (-1, 2))
    unserved = {
        needs: [not any(drones[number - 1].serves(needs) for number in crew) for crew in crews]
        for needs in {target.needs for target in site.targets}
    }
    barred = np.reshape([unserved[target.needs] for target in site.targets], (-1, len(pads)))
    return np.asarray((cdist(frame.to_local(lonlat), pads) + 1e9 * barred).argmin(axis=1))


def _cell(pads: Floats, index: int) -> shapely.Geometry:
    """The ground nearest to one pad. GEOS's own Voronoi cells overlap for pads in a square grid."""
    others = np.delete(pads, index, axis=0)
    if (others == pads[index]).all(axis=1).any():
        raise InputError("two launch sites of a sweep are in the same place; drop one")
    half_planes = [shapely.Point(pads[index]).buffer(_FAR_M / 2)]
    for other in others:
        middle, back = (other + pads[index]) / 2, pads[index] - other
        back *= _FAR_M / np.hypot(*back)
        side = np.array([back[1], -back[0]])
        half_planes.append(
            shapely.Polygon(middle + np.array([side, side + back, back - side, -side]))
        )
    return shapely.intersection_all(half_planes)


def _places_in(site: Site, frame: Frame, pads: Floats, index: int) -> Iterator[Place]:
    for waypoint in site.places_of("waypoint"):
        if cdist(frame.to_local(positions([waypoint])), pads).argmin() == index:
            yield waypoint
    areas, cell = site.places_of("area"), _cell(pads, index)
    for area, shape in zip(areas, shapes_of(areas, frame), strict=True):
        if not (own := polygons(shape.intersection(cell), least_m2=1)).is_empty:
            yield replace(area, geometry=frame.unproject(own.segmentize(_EDGE_STEP_M)))


def _for_crew(settings: Settings, crew: list[int], launch: Place) -> Settings:
    fleet = tuple(
        entry.model_copy(update={"launch": launch.name, "grounded": number not in crew})
        for number, entry in enumerate(settings.entries, 1)
    )
    return settings.model_copy(update={"fleet": fleet})
