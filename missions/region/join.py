"""Join the plans of sectors into one, on one clock."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from missions.fly.lost_link import is_link_warning, link_warnings
from missions.fly.schedule import schedule
from missions.fly.warnings import warn_of_idle_sites
from missions.mission import Mission, Place, Reason, TerrainRecord, Window
from missions.motion.trajectory import Trajectory
from missions.read.site import Site
from missions.region.sectors import Sector
from missions.see.areas import unite_places
from missions.summary import summarise
from missions.wording import order_warnings
from terrain import Frame

_FOLDERS = re.compile(r"""(?<![^\s'"(])([A-Za-z]:)?[\\/]+([^\s\\/'"]+[\\/]+)+""")


def join(
    site: Site,
    frame: Frame,
    planned: Sequence[tuple[Sector, Mission]],
    failed: Sequence[tuple[Sector, Exception]],
) -> Mission:
    parts = [mission for _, mission in planned]
    flights = [Trajectory(s, part.photos_of(s)) for part in parts for s in part.sorties]
    flights.sort(key=lambda flight: flight.sortie.drone)
    priorities = {target.id: target.weight for target in site.targets}
    flights = schedule(flights, site.settings, frame, priorities)
    sorties = tuple(flight.sortie for flight in flights)
    judged = {target.id: target for part in parts for target in part.targets}
    mission = Mission(
        settings=site.settings,
        terrain=_join_terrain_records(frame, parts),
        sorties=sorties,
        photos=tuple(photo for flight in flights for photo in flight.photos),
        targets=tuple(judged.get(t.id) or replace(t, reason=Reason.SECTOR) for t in site.targets),
        places=tuple(_join_places(site, parts, [sector for sector, _ in failed])),
    )
    clearances_m = {
        sortie.name: part.summary["drones"][sortie.drone - 1]["lowest_clearance_m"]
        for part in parts
        for sortie in part.sorties
    }
    yardsticks = [part.summary["overfly_s"] for part in parts if part.sorties]
    overfly_s = None if None in yardsticks or not yardsticks else sum(yardsticks)
    summary = summarise(mission, clearances_m, overfly_s, _join_area_shares(site, frame, parts))
    warnings = order_warnings(
        [
            *(_describe_failure(site, sector, error) for sector, error in failed),
            *link_warnings(mission),
            *site.warnings,
            *_label_warnings(planned),
            *warn_of_idle_sites(mission),
        ]
    )
    summary["method"] = parts[0].summary["method"]
    summary["failed_sectors"] = [sector.name for sector, _ in failed]
    return replace(mission, warnings=warnings, summary=summary)


def _describe_failure(site: Site, sector: Sector, error: Exception) -> str:
    """Word a sector's failure without naming any folder, since a plan is handed on."""
    cause = f"{type(error).__name__}: {error}"
    for path in (*site.ground.paths, *site.surface.paths):
        cause = cause.replace(str(path), path.name)
    return f"the sector of {sector.name} could not be planned: {_FOLDERS.sub('', cause)}"


def _join_terrain_records(frame: Frame, parts: Sequence[Mission]) -> TerrainRecord:
    windows = tuple(window for part in parts for window in part.terrain.windows)
    outlines = [frame.project(Frame(*w.origin).unproject(shapely.box(*w.bounds))) for w in windows]
    west, south, east, north = np.round(shapely.total_bounds(outlines)).tolist()
    whole = Window((frame.lon, frame.lat), (west, south, east, north), "")
    return replace(parts[0].terrain, **whole._asdict(), sectors=windows)


def _join_places(site: Site, parts: Sequence[Mission], failed: Sequence[Sector]) -> Iterator[Place]:
    own = {(place.kind, place.name): place for part in parts for place in part.places}
    for place in site.places:
        if place.kind == "waypoint":
            yield own.get((place.kind, place.name)) or replace(place, reason=Reason.SECTOR)
        else:
            yield own.get((place.kind, place.name), place) if place.kind == "launch" else place
    yield from (gap for part in parts for gap in part.places_of("gap"))
    for sector in failed:
        yield from (Place("gap", Reason.SECTOR, a.geometry) for a in sector.site.places_of("area"))


def _label_warnings(planned: Sequence[tuple[Sector, Mission]]) -> Iterator[str]:
    for sector, part in planned:
        yield from (f"{sector.name}: {text}" for text in part.warnings if not is_link_warning(text))


def _join_area_shares(site: Site, frame: Frame, parts: Sequence[Mission]) -> float | None:
    def square_metres(areas: Sequence[Place]) -> float:
        return float(unite_places(areas, frame).area)

    if not site.places_of("area"):
        return None
    shown = (square_metres(p.places_of("area")) * (p.summary["area_share"] or 0) for p in parts)
    return min(sum(shown) / square_metres(site.places_of("area")), 1.0)
