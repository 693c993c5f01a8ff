"""Sweep a region: split it, plan the sectors that are not yet on disk, join them and check."""

from __future__ import annotations

from contextlib import closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from missions.airspace.window import frame_of
from missions.errors import InputError, UnsafePlanError
from missions.mission import Mission
from missions.pipeline import refuse_faults, resolve_settings
from missions.progress import Progress
from missions.read.site import Site
from missions.region.cluster import Cluster, ClusterError, on_dask
from missions.region.join import join
from missions.region.sectors import split
from missions.region.store import Store
from missions.region.workers import on_threads
from missions.wording import counted


def sweep_site(
    site: Site, folder: Path | None, cluster: Cluster | None, progress: Progress
) -> Mission:
    """Return the joined plan of a site's sectors, which are kept in `folder` if one is given.

    A sector that fails is reported in the plan. If every one does, the first error is raised.
    """
    if folder is None:
        with TemporaryDirectory() as scratch:
            return _sweep(site, Store(Path(scratch)), cluster, progress)
    store = Store(folder)
    try:
        return _sweep(site, store, cluster, progress)
    except ClusterError as error:
        if not store.finished:
            raise
        kept = counted(len(store.finished), "finished sector")
        raise InputError(f"{error}. The same command resumes from {kept} in {folder}") from None


def _sweep(site: Site, store: Store, cluster: Cluster | None, progress: Progress) -> Mission:
    if site.found_launches or site.settings.drive_speed is not None:
        raise InputError(
            "a sweep keeps each crew at one given launch site; use `plan` for --drive-speed and "
            "--launch-along"
        )
    site, _ = resolve_settings(site)
    frame = frame_of(site)
    progress("Sharing the work", 0)
    sectors = split(site, frame)
    results: dict[str, Mission | Exception] = {
        sector.name: kept for sector in sectors if (kept := store.get(sector))
    }
    if missing := [sector for sector in sectors if sector.name not in results]:
        progress("Planning sectors", len(results) / len(sectors))
        waiting = partial(progress, "Waiting for a Dask worker", 0)
        with closing(
            on_dask(missing, cluster, waiting) if cluster else on_threads(missing)
        ) as finished:
            for sector, result in finished:
                results[sector.name] = (
                    store.put(sector, result) if isinstance(result, Mission) else result
                )
                progress("Planning sectors", len(results) / len(sectors))
    ordered = [(sector, results[sector.name]) for sector in sectors]
    planned = [(sector, result) for sector, result in ordered if isinstance(result, Mission)]
    failed = [(sector, result) for sector, result in ordered if isinstance(result, Exception)]
    if not planned:
        error = failed[0][1]
        if cluster and not isinstance(error, InputError | UnsafePlanError):
            raise ClusterError(
                f"--scheduler {cluster.address}: no sector could be planned there ({error!r}); "
                "see the workers' logs"
            )
        raise error
    progress("Joining sectors", 0)
    mission = join(site, frame, planned, failed)
    progress("Checking the plan", 0)
    refuse_faults(mission)
    store.keep_only(sectors)
    return mission
