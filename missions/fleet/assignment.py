"""Which launch site each drone works from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from missions.errors import InputError
from missions.mission import Place
from missions.read.site import Site
from missions.settings.drone import Drone
from planner.arrays import Floats
from terrain import Frame

_MOST_AREA_POINTS = 5000
_UNSERVED = 0.01
"""Work that no drone serves yet pulls as if this much of a drone were there."""


class Work(NamedTuple):
    """Roughly where stops will be needed: a point for each square of a camera's range."""

    xy: Floats
    needs: list[tuple[str, ...]]


def outline_work(site: Site, frame: Frame) -> Work:
    side_m = site.settings.range
    targets = [target for target in site.targets if target.lonlat and not target.seen]
    places = [frame.to_local(np.reshape([target.lonlat for target in targets], (-1, 2)))]
    for place in site.places:
        if place.kind in ("waypoint", "area"):
            places.append(_points_on(frame.project(place.geometry), side_m))
    xy = np.vstack(places)
    needs = [target.needs for target in targets] + [()] * (len(xy) - len(targets))
    squares = map(tuple, np.floor(xy / side_m).tolist())
    rows = list(dict(zip(zip(squares, needs, strict=True), range(len(xy)), strict=True)).values())
    return Work(xy[rows], [needs[row] for row in rows])


def assign_launches(site: Site, frame: Frame) -> dict[int, Place]:
    """By drone number. Each free drone goes where it has the most work to itself."""
    launches = site.places_of("launch")
    drones = [drone for drone in site.settings.aircraft if drone.batteries != 0]
    work = outline_work(site, frame)
    pads = frame.to_local(shapely.get_coordinates([launch.geometry for launch in launches]))
    distances = cdist(work.xy, pads)
    nearest, helpers = distances.argmin(axis=1), np.zeros(len(work.xy))
    chosen = {}
    for drone in sorted(drones, key=lambda drone: (drone.launch is None, -len(drone.sensors))):
        serves = np.array([drone.serves(needs) for needs in work.needs], bool)
        if drone.launch is not None:
            index = _pinned(drone, launches)
        elif len(drones) == 1:
            index = int(distances[serves].sum(axis=0).argmin())
        else:
            index = int(np.bincount(nearest, serves / (helpers + _UNSERVED), len(pads)).argmax())
        helpers += serves & (nearest == index)
        chosen[drone.number] = launches[index]
    return dict(sorted(chosen.items()))


def _pinned(drone: Drone, launches: list[Place]) -> int:
    for index, launch in enumerate(launches):
        if drone.launch in (launch.name, index + 1):
            return index
    names = ", ".join(repr(launch.name) for launch in launches)
    raise InputError(
        f"the fleet puts {drone.name} at launch site {drone.launch!r}, and there is none such; "
        f"give a number from 1 to {len(launches)}, or one of {names}"
    )


def _points_on(shape: shapely.Geometry, side_m: float) -> Floats:
    west, south, east, north = shape.bounds
    side_m = max(side_m, np.sqrt((east - west) * (north - south) / _MOST_AREA_POINTS))
    x, y = np.meshgrid(np.arange(west, east, side_m), np.arange(south, north, side_m))
    inside = shapely.contains_xy(shape, x, y)
    edge = shapely.get_coordinates(shape.simplify(side_m / 2).segmentize(side_m))
    return np.vstack([np.column_stack([x[inside], y[inside]]), edge])
