"""Split, plan what is not yet on disk, join, check."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from missions.airspace.window import frame_of
from missions.errors import InputError
from missions.mission import Mission
from missions.pipeline import refuse_faults, resolve_settings
from missions.progress import Progress
from missions.read.site import Site
from missions.region.join import join
from missions.region.sectors import split
from missions.region.store import Store
from missions.region.workers import on_dask, on_threads


def sweep_site(
    site: Site, folder: Path | None, scheduler: str | None, progress: Progress
) -> Mission:
    """A sector that fails is reported in the plan. If every one does, the first error is raised."""
    if folder is None:
        with TemporaryDirectory() as scratch:
            return sweep_site(site, Path(scratch), scheduler, progress)
    if site.found_launches or site.settings.drive_speed is not None:
        raise InputError(
            "a sweep keeps each crew at one given launch site; use `plan` for --drive-speed and "
            "--launch-along"
        )
    site, _ = resolve_settings(site)
    frame, store = frame_of(site), Store(folder)
    progress("Sharing the work", 0)
    sectors = split(site, frame)
    results: dict[str, Mission | Exception] = {
        sector.name: kept for sector in sectors if (kept := store.get(sector))
    }
    if missing := [sector for sector in sectors if sector.name not in results]:
        progress("Planning sectors", len(results) / len(sectors))
        with closing(on_dask(missing, scheduler) if scheduler else on_threads(missing)) as finished:
            for sector, result in finished:
                results[sector.name] = (
                    store.put(sector, result) if isinstance(result, Mission) else result
                )
                progress("Planning sectors", len(results) / len(sectors))
    ordered = [(sector, results[sector.name]) for sector in sectors]
    planned = [(sector, result) for sector, result in ordered if isinstance(result, Mission)]
    failed = [(sector, result) for sector, result in ordered if isinstance(result, Exception)]
    if not planned:
        raise failed[0][1]
    progress("Joining sectors", 0)
    mission = join(site, frame, planned, failed)
    progress("Checking the plan", 0)
    refuse_faults(mission)
    store.keep_only(sectors)
    return mission
