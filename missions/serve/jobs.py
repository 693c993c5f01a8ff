"""Keep track of the long task under way, as the page follows it."""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Event, RLock, Thread
from typing import Any

from missions.errors import InputError
from missions.serve.draft import Json
from missions.serve.worker import Task, TaskCancelledError, TaskError, Worker
from missions.serve.workspace import ConflictError
from missions.write.map.captions import without_folders

Run = Callable[[Task], Any]
"""A `Run` has the worker do a task, and returns the task's result."""


@dataclass
class _Job:
    kind: str
    step: str = "Reading the inputs"
    share: float = 0.0
    notice: str | None = None
    is_cancelled: bool = False
    result: Json | None = None
    error: str | None = None
    began: float = field(default_factory=time.monotonic)
    ended: Event = field(default_factory=Event)


class Jobs:
    """`Jobs` runs one job at a time, and remembers how the last one ended."""

    def __init__(self) -> None:
        self._worker: Worker | None = None
        self._job: _Job | None = None
        self._lock = RLock()

    def wake_worker(self) -> Worker:
        """Return a live worker. If it is woken early, it loads while the user draws."""
        with self._lock:
            if self._worker is None or not self._worker.is_alive:
                self._worker = Worker()
            return self._worker

    def start(self, kind: str, work: Callable[[Run], Json]) -> None:
        """Do `work` in the background. What it returns is the job's result."""
        with self._lock:
            if self._job and not self._job.ended.is_set():
                raise ConflictError("another task is under way; wait for it, or cancel it")
            worker = self.wake_worker()
            worker.prepare()
            self._job = _Job(kind)
            Thread(target=self._do, args=(self._job, worker, work), daemon=True).start()

    def describe(self, wait_s: float = 0) -> Json | None:
        """Return the state of the last job, once it has ended or `wait_s` has passed."""
        if (job := self._job) is None:
            return None
        has_ended = job.ended.wait(wait_s)
        told = {name: value for name, value in vars(job).items() if name not in ("began", "ended")}
        return told | {"has_ended": has_ended, "elapsed_s": time.monotonic() - job.began}

    def cancel(self) -> None:
        with self._lock:
            if self._worker and self._job and not self._job.ended.is_set():
                self._job.is_cancelled = True
                self._worker.cancel()

    def close(self) -> None:
        if self._worker:
            self._worker.close()
        if self._job:
            self._job.ended.wait()

    def _do(self, job: _Job, worker: Worker, work: Callable[[Run], Json]) -> None:
        def show(step: str, share: float) -> None:
            job.step, job.share = step, share

        def tell(notice: str) -> None:
            job.notice = notice

        try:
            job.result = work(lambda task: worker.run(task, show, tell))
        except TaskCancelledError:
            pass
        except (TaskError, InputError) as error:
            job.error = without_folders(str(error))
        except Exception as error:
            traceback.print_exc()
            job.error = f"Sightroute itself failed ({type(error).__name__}); see the terminal"
        finally:
            job.ended.set()
