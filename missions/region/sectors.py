"""Split a region among its launch sites, each with its share of the work."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely

from missions.airspace.spread import spread
from missions.errors import InputError
from missions.fleet.assignment import assign_launches, outline_work
from missions.mission import Place, positions
from missions.read.site import Site
from missions.region.network import Network, read_overview
from missions.region.sharing import share_work
from missions.see.areas import polygons, shapes_of
from missions.settings.model import Settings
from terrain import Frame

_EDGE_STEP_M = 200.0
_LANDMARKS = 500
_SHARED = ("no_fly", "keep_in", "airspace", "obstacle", "viewpoint")


class Sector(NamedTuple):
    """A sector is a site of its own. Its fleet is the region's, with other crews grounded."""

    name: str
    site: Site


def split(site: Site, frame: Frame) -> list[Sector]:
    _refuse_regional_settings(site.settings)
    homes = _choose_homes(site, frame)
    launches = [place for place in site.places_of("launch") if place in homes.values()]
    pads = frame.to_local(positions(launches))
    if len(np.unique(pads, axis=0)) < len(pads):
        raise InputError("two launch sites of a sweep are in the same place; drop one")
    rows = {number: launches.index(home) for number, home in homes.items()}
    shares = share_work(site, frame, pads, rows)
    shared = [place for place in site.places if place.kind in _SHARED]
    sectors = []
    for index, launch in enumerate(launches):
        targets = tuple(compress(site.targets, shares.of_targets == index))
        work = [
            *compress(site.places_of("waypoint"), shares.of_waypoints == index),
            *_cut_areas(site, frame, shares.territories[index]),
        ]
        if targets or work:
            crew = [number for number, row in rows.items() if row == index]
            settings = _for_crew(site.settings, crew, launch)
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


def _choose_homes(site: Site, frame: Frame) -> dict[int, Place]:
    pads, work = frame.to_local(positions(site.places_of("launch"))), outline_work(site, frame).xy
    if len(pads) == 1 or not len(work) or not np.isfinite(work).all():
        return assign_launches(site, frame)
    landmarks = work[spread(work, _LANDMARKS)]
    network = Network(site, read_overview(site, frame, pads, work), pads, landmarks)
    return assign_launches(site, frame, detours_m=network.measure_detours_m(pads, work))


def _cut_areas(site: Site, frame: Frame, territory: shapely.Geometry) -> Iterator[Place]:
    areas = site.places_of("area")
    for area, shape in zip(areas, shapes_of(areas, frame), strict=True):
        if not (own := polygons(shape.intersection(territory), least_m2=1)).is_empty:
            yield replace(area, geometry=frame.unproject(own.segmentize(_EDGE_STEP_M)))


def _for_crew(settings: Settings, crew: list[int], launch: Place) -> Settings:
    fleet = tuple(
        entry.model_copy(update={"launch": launch.name, "grounded": number not in crew})
        for number, entry in enumerate(settings.entries, 1)
    )
    return settings.model_copy(update={"fleet": fleet})
