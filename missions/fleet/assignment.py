"""Decide which launch sites each drone works from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from missions.airspace.space import Airspace
from missions.airspace.spread import spread
from missions.errors import InputError
from missions.fleet.bases import explain_unfit_site
from missions.fleet.siting import estimate_reach_m
from missions.mission import Place, positions
from missions.read.site import Site
from missions.settings.drone import Drone
from planner.arrays import Bools, Floats
from terrain import Frame

_MOST_AREA_POINTS = 5000
_UNSERVED = 0.01
"""Work that no drone serves yet pulls as if this much of a drone were there."""
_AS_NEAR_M = 300.0
"""A site about this much farther from some work than the nearest still has a claim on it."""
_QUEUEING = 0.8
"""This share of a site's pull is left after each drone that is based there."""
_LANDMARKS = 200
_NO_WAY_M = 1e6


class Work(NamedTuple):
    """`Work` outlines where stops are needed, by a point for each square of a camera's range."""

    xy: Floats
    needs: list[tuple[str, ...]]


def outline_work(site: Site, frame: Frame, fineness: float = 1) -> Work:
    """Return the outline of a site's unseen targets, waypoints and areas.

    The squares are `fineness` times smaller on a side than the range.
    """
    side_m = site.settings.range / fineness
    targets = [target for target in site.targets if target.lonlat and not target.seen]
    places = [frame.to_local(np.reshape([target.lonlat for target in targets], (-1, 2)))]
    for place in site.places:
        if place.kind in ("waypoint", "area"):
            places.append(_sample_shape(frame.project(place.geometry), side_m))
    xy = np.vstack(places)
    needs = [target.needs for target in targets] + [()] * (len(xy) - len(targets))
    squares = map(tuple, np.floor(xy / side_m).tolist())
    rows = list(dict(zip(zip(squares, needs, strict=True), range(len(xy)), strict=True)).values())
    return Work(xy[rows], [needs[row] for row in rows])


def offer_launches(site: Site, airspace: Airspace) -> dict[int, list[Place]]:
    """Return by drone number the sites that it may use: one, or for a crew that drives, all.

    A drone that the fleet ties to a site begins there, so that site comes first.
    """
    if site.settings.drive_speed is None:
        return {
            n: [launch] for n, launch in assign_launches(site, airspace.frame, airspace).items()
        }
    launches = site.places_of("launch")
    fit = [launch for launch in launches if not explain_unfit_site(airspace, launch)] or launches
    return {
        drone.number: [*tied, *(launch for launch in fit if launch not in tied)]
        for drone in site.settings.aircraft
        if drone.batteries != 0
        for tied in [[] if drone.launch is None else [launches[_find_tied_site(drone, launches)]]]
    }


def assign_launches(
    site: Site, frame: Frame, airspace: Airspace | None = None, detours_m: Floats | float = 0.0
) -> dict[int, Place]:
    """Return a site by drone number. Each free drone goes where it has the most work to itself.

    Given the `airspace`, distances go round obstacles, and a site that is closed gets no drone. A
    sweep has no airspace, and gives its own `detours_m`, as `outline_work` x launch sites.
    """
    launches = site.places_of("launch")
    drones = [drone for drone in site.settings.aircraft if drone.batteries != 0]
    work = outline_work(site, frame)
    pads = frame.to_local(positions(launches))
    distances, usable = cdist(work.xy, pads) + detours_m, np.ones(len(pads), bool)
    if airspace is not None and len(pads) > 1:
        usable = np.isfinite(airspace.limits(pads)[0])
        distances += _detours_m(airspace, pads, work.xy) + _NO_WAY_M * ~usable
        if site.settings.is_tethered and (reached := _find_reached(airspace, pads, work.xy)).any():
            distances = np.where(reached, distances, _NO_WAY_M)
            wanted = np.flatnonzero(reached.any(axis=1))
            distances = distances[wanted]
            work = Work(work.xy[wanted], [work.needs[row] for row in wanted])
    affinity = np.exp((distances.min(axis=1, keepdims=True) - distances) / _AS_NEAR_M)
    helpers, based, chosen = np.zeros(len(work.xy)), np.zeros(len(pads)), {}
    for drone in sorted(drones, key=lambda drone: (drone.launch is None, -len(drone.sensors))):
        serves = np.array([drone.serves(needs) for needs in work.needs], bool)
        if drone.launch is not None:
            index = _find_tied_site(drone, launches)
        elif len(drones) == 1:
            index = int(np.where(usable, distances[serves].sum(axis=0), np.inf).argmin())
        else:
            pull = serves / (helpers + _UNSERVED) @ affinity * _QUEUEING**based
            index = int(np.where(usable, pull, -1).argmax())
        helpers += serves * affinity[:, index]
        based[index] += 1
        chosen[drone.number] = launches[index]
    return dict(sorted(chosen.items()))


def _find_reached(airspace: Airspace, pads: Floats, work: Floats) -> Bools:
    """Return work x pads: whether a drone from each pad is likely to reach each point."""
    return np.asarray(np.isfinite(estimate_reach_m(airspace, pads, work)).T)


def _detours_m(airspace: Airspace, pads: Floats, work: Floats) -> Floats:
    """Return the detours as work x pads, each by the nearest landmark that lies in the open."""
    marks = work[airspace.in_the_open(work)]
    if not len(marks):
        return np.zeros((len(work), len(pads)))
    marks = marks[spread(marks, _LANDMARKS)]
    xy = np.vstack([pads, marks])
    points = np.column_stack([xy, np.nan_to_num(airspace.limits(xy)[0])])
    detours_m = airspace.detours_m(points, len(pads))[:, len(pads) :].T
    return np.asarray(np.minimum(detours_m[KDTree(marks).query(work)[1]], _NO_WAY_M))


def _find_tied_site(drone: Drone, launches: list[Place]) -> int:
    for index, launch in enumerate(launches):
        if drone.launch in (launch.name, index + 1):
            return index
    names = ", ".join(repr(launch.name) for launch in launches)
    raise InputError(
        f"the fleet puts {drone.name} at launch site {drone.launch!r}, and there is none such; "
        f"give a number from 1 to {len(launches)}, or one of {names}"
    )


def _sample_shape(shape: shapely.Geometry, side_m: float) -> Floats:
    west, south, east, north = shape.bounds
    side_m = max(side_m, np.sqrt((east - west) * (north - south) / _MOST_AREA_POINTS))
    x, y = np.meshgrid(np.arange(west, east, side_m), np.arange(south, north, side_m))
    inside = shapely.contains_xy(shape, x, y)
    edge = shapely.get_coordinates(shape.simplify(side_m / 2).segmentize(side_m))
    return np.vstack([np.column_stack([x[inside], y[inside]]), edge])
