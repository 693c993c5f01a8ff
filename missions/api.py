"""Define the public API. Each function checks its input and calls one stage or pipeline."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

from missions import plan_file
from missions.airspace.filler import avoid_filler
from missions.airspace.pads import fit_allowance
from missions.download import asks_for_download, download_site
from missions.keywords import FilePath, MatchKeywords, PlanKeywords, Rasters, ReplanKeywords
from missions.matches import Matches
from missions.matching.findings import match_photos
from missions.pipeline import plan_site
from missions.progress import Progress, silent
from missions.read.datasets import replace_datasets
from missions.read.mission_file import read_mission_file
from missions.read.site import Site, read_site
from missions.region.cluster import Cluster
from missions.region.sweep import sweep_site
from missions.remainder import remainder
from missions.result import Plan, input_errors
from missions.settings.changes import Changes
from missions.settings.photos import Matching
from missions.settings.request import WORKER_WAIT_S, Request, as_list
from terrain import Terrain

__all__ = ["Matches", "Plan", "load", "match", "plan", "replan", "sweep"]


def plan(
    mission: FilePath | None = None,
    *,
    progress: Progress = silent,
    start_from: Plan | FilePath | None = None,
    **settings: Unpack[PlanKeywords],
) -> Plan:
    """Plan a mission, as in `plan(terrain=..., targets=..., launch=(lat, lon), drones=3)`.

    Args:
        mission: A mission TOML. Keywords take the place of its values.
        progress: Called with the name of the step under way and the share of it that is done.
        start_from: An earlier plan of much the same mission. The search then keeps what still
            holds of it and mends the rest, which is far quicker than a search from nothing.
        settings: Any flag of `sightroute plan`, with underscores. A layer may be a path, a
            GeoDataFrame, a table with position columns, (latitude, longitude) pairs, or shapely
            geometries in longitude and latitude. A raster may be an open rasterio dataset.

    Raises:
        InputError: A file or setting cannot be used.
    """
    with input_errors():
        earlier = None if start_from is None else _open(start_from)._mission
        return Plan(plan_site(_site(mission, settings, progress), progress, earlier=earlier))


def sweep(
    mission: FilePath | None = None,
    *,
    sectors: FilePath | None = None,
    scheduler: str | None = None,
    worker_wait: float = WORKER_WAIT_S,
    progress: Progress = silent,
    **settings: Unpack[PlanKeywords],
) -> Plan:
    """Plan a region: a sector for each launch site, in parallel, joined into one plan.

    Args:
        sectors: A folder that keeps finished sectors, so that a second call plans only the rest.
        scheduler: The address of a Dask scheduler, whose workers see the terrain at the same path.
            By default the local cores are used.
        worker_wait: The sweep gives up when the scheduler has had no worker for so many seconds.

    The other arguments are those of `plan`. The plan's `summary["failed_sectors"]` names any
    sectors that could not be planned.
    """
    with input_errors():
        folder = None if sectors is None else Path(sectors)
        cluster = Cluster(scheduler, worker_wait) if scheduler else None
        return Plan(sweep_site(_site(mission, settings, progress), folder, cluster, progress))


def replan(
    plan: Plan | FilePath, *, progress: Progress = silent, **changes: Unpack[ReplanKeywords]
) -> Plan:
    """Plan what remains of a plan, as in `replan(plan, flown=[(1, 1), (2, 1)], lost=[3])`.

    Args:
        changes: Any flag of `sightroute replan`, with underscores.
    """
    with input_errors():
        earlier = _open(plan)
        site, airborne = remainder(earlier._mission, Changes.of(changes), progress)
        if earlier._mission.settings.height_allowance is not None:
            site = fit_allowance(site)
        return Plan(plan_site(site, progress, airborne))


def match(
    plan: Plan | FilePath,
    photos: FilePath | Sequence[FilePath],
    *,
    progress: Progress = silent,
    **options: Unpack[MatchKeywords],
) -> Matches:
    """Work out what the photos of a flight show, as in `match(plan, "DCIM")`.

    Args:
        photos: One or more folders, or photos. They are never changed.
        options: Any flag of `sightroute match` that says how to read or to judge them.
    """
    with input_errors():
        matching = Matching.of({"photos": photos, **options})
        return Matches(match_photos(_open(plan)._mission, matching, progress))


def load(
    path: FilePath,
    *,
    terrain: Rasters = (),
    surface: Rasters = (),
) -> Plan:
    """Open a `mission.geojson`, or the folder that holds one.

    `terrain` and `surface` say where those rasters are, if they have moved.
    """
    with input_errors():
        moved = (as_list(replace_datasets(rasters)) for rasters in (terrain, surface))
        return Plan(plan_file.load(path, *moved))


def _open(plan: Plan | FilePath) -> Plan:
    return plan if isinstance(plan, Plan) else load(plan)


def _site(mission: FilePath | None, given: Mapping[str, Any], progress: Progress) -> Site:
    """Read the site that a mission file and the keywords `given` describe. Keywords prevail."""
    keywords = dict(given)
    for name in keywords.keys() & {"terrain", "surface"}:
        keywords[name] = replace_datasets(keywords[name])
    values = {} if mission is None else read_mission_file(mission)
    for key in ("out", "picture"):  # These tell the command line where to save.
        values.pop(key, None)
    if isinstance(opened := keywords.get("terrain"), Terrain):
        reading = dict(opened.reading)
        alone = reading.pop("is_surface", False) and "surface" not in keywords
        rasters = {"terrain": (), "surface": opened.paths} if alone else {"terrain": opened.paths}
        keywords = {"terrain_crs": reading.pop("crs"), **reading, **keywords, **rasters}
    request = Request.of(Request.overlaid(values, keywords))
    site = download_site(request, progress) if asks_for_download(request) else read_site(request)
    site = avoid_filler(site)
    return site if "position_error" in site.settings.model_fields_set else fit_allowance(site)
