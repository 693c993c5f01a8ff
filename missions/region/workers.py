"""Sectors planned in parallel, on local threads or on Dask's workers."""

from __future__ import annotations

import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from missions.errors import InputError
from missions.mission import Mission
from missions.pipeline import plan_site
from missions.region.sectors import Sector
from planner.cores import usable_cores

Result = tuple[Sector, Mission | Exception]
_CONNECT_S = 15


def on_threads(sectors: Sequence[Sector]) -> Generator[Result, None, None]:
    """Results in the order of finishing. The compiled steps release the GIL."""
    abandoned = threading.Event()

    def stop_if_abandoned(step: str, share: float) -> None:
        if abandoned.is_set():
            raise InterruptedError

    pool = ThreadPoolExecutor(usable_cores())
    try:
        futures = {pool.submit(plan_site, s.site, stop_if_abandoned): s for s in sectors}
        for future in as_completed(futures):
            error = future.exception()
            yield futures[future], error if isinstance(error, Exception) else future.result()
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def on_dask(sectors: Sequence[Sector], address: str) -> Generator[Result, None, None]:
    """The scheduler hands a sector to another worker if its own is lost."""
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "sightroute[cluster]"') from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: {error}; start one with `dask scheduler`"
        ) from None
    with client:
        futures = {client.submit(plan_site, s.site, pure=False): s for s in sectors}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except Exception as error:  # Whatever befell one sector, the others stand.
                yield futures[future], error
