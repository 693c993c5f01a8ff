"""Plan sectors in parallel, on local threads."""

from __future__ import annotations

import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from missions.mission import Mission
from missions.pipeline import plan_site
from missions.region.sectors import Sector
from planner.cores import usable_cores

Result = tuple[Sector, Mission | Exception]


def on_threads(sectors: Sequence[Sector]) -> Generator[Result, None, None]:
    """Yield results in the order of finishing. The compiled steps release the GIL."""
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
