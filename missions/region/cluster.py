"""Plan sectors on the workers of a Dask scheduler."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from missions.errors import InputError
from missions.pipeline import plan_site
from missions.region.sectors import Sector
from missions.region.workers import Result

_CONNECT_S = 15
_ANSWER_S = 60
"""A worker answers slowly while it compiles."""
_POLL_S = 0.25


@dataclass(frozen=True)
class Cluster:
    address: str
    worker_wait_s: float
    """A sweep gives up when the scheduler has had no worker for this long."""

    def __post_init__(self) -> None:
        if not self.worker_wait_s >= 0:
            raise InputError("--worker-wait is a number of seconds, 0 or more")


class ClusterError(InputError):
    """The cluster can plan no more sectors."""


def on_dask(
    sectors: Sequence[Sector], cluster: Cluster, tell_waiting: Callable[[], None]
) -> Generator[Result, None, None]:
    """Yield results in the order of finishing. A lost worker's sector goes to another."""
    with _connect(cluster.address) as client:
        roster = _Roster(client, cluster, tell_waiting)
        roster.await_worker()
        pending = {client.submit(plan_site, s.site, pure=False): s for s in sectors}
        while pending:
            # A result is fetched from its worker, so that worker is on the roster by now.
            finished = [future for future in pending if future.done()]
            roster.await_worker()
            for future in finished:
                try:
                    result = future.result(timeout=_ANSWER_S)
                except TimeoutError:  # Its worker has gone since, and another will plan it.
                    continue
                except Exception as error:  # Whatever befell one sector, the others stand.
                    result = error
                yield pending.pop(future), result
            time.sleep(_POLL_S * bool(pending))


class _Roster:
    """A roster watches the scheduler and its workers, each of which must run this release."""

    def __init__(self, client: Any, cluster: Cluster, tell_waiting: Callable[[], None]) -> None:
        self._client, self._cluster, self._tell_waiting = client, cluster, tell_waiting
        self._vetted: set[str] = set()
        try:
            release = self._ask(client.run_on_scheduler, version, "sightroute")
        except PackageNotFoundError:
            release = None
        self._require_release("the scheduler", release)

    def await_worker(self) -> None:
        deadline = time.monotonic() + self._cluster.worker_wait_s
        while not (workers := set(self._ask(self._client.scheduler.ncores))):
            if time.monotonic() >= deadline:
                raise ClusterError(
                    f"--scheduler {self._cluster.address} has had no worker for "
                    f"{self._cluster.worker_wait_s:g} s; start one with `dask worker`, or raise "
                    "--worker-wait"
                )
            self._tell_waiting()
            time.sleep(_POLL_S)
        if new := sorted(workers - self._vetted):
            releases = self._ask(
                self._client.run, version, "sightroute", workers=new, on_error="return"
            )
            for worker, release in releases.items():
                if isinstance(release, str | PackageNotFoundError):  # The others have just left.
                    self._require_release(f"the worker {worker}", release)
                    self._vetted.add(worker)

    def _require_release(self, who: str, release: object) -> None:
        with suppress(PackageNotFoundError):  # A bare checkout has no release to compare.
            if release != (own := version("sightroute")):
                has = f"Sightroute {release}" if isinstance(release, str) else "no Sightroute"
                raise ClusterError(
                    f"--scheduler {self._cluster.address}: {who} has {has}, but this is {own}; "
                    "install the same version there"
                )

    def _ask(self, request: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        async def call() -> Any:
            return await request(*arguments, **keywords)

        return self._client.sync(call, callback_timeout=_ANSWER_S)


@contextmanager
def _connect(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "sightroute[cluster]"') from None
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL)  # It would print a traceback for each lost connection.
    try:
        try:
            client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ClusterError(
                f"--scheduler {address}: {error}; start one with `dask scheduler`"
            ) from None
        try:
            yield client
        except (Exception, asyncio.CancelledError) as error:
            if not isinstance(error, OSError) and client.status == "running":
                raise
            raise ClusterError(
                f"--scheduler {address} has stopped answering; start it again"
            ) from None
        finally:
            with suppress(OSError):
                client.close(timeout=2)
    finally:
        log.setLevel(level)
