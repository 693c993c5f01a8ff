"""Do the long work in a second process, so that no failure of a plan can take the server down.

It lives on between tasks, which spares each the seconds that imports and kernels take to load.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import traceback
from collections.abc import Callable
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from multiprocessing.synchronize import Event
from typing import Any

from numba.core import event

from missions.compiling import FirstCompilation
from missions.errors import InputError, UnsafePlanError
from missions.garbage import collect_rarely
from missions.progress import ROUTING, TIMING, Progress

Task = Callable[..., Any]
"""A task must pickle, and is called with the keyword `progress`."""

_PROCESSES = multiprocessing.get_context("spawn")


class TaskError(Exception):
    """A task failed. The message is for the user."""


class TaskCancelledError(Exception):
    """A task was stopped before it had anything to give."""


class Worker:
    """A worker runs one task at a time, until it is closed or dies."""

    def __init__(self) -> None:
        self._pipe, far_end = _PROCESSES.Pipe()
        self._cancelled, self._is_searching = _PROCESSES.Event(), False
        self._process = _PROCESSES.Process(
            target=_work, name="sightroute-planner", args=(far_end, self._cancelled), daemon=True
        )
        self._process.start()
        far_end.close()

    @property
    def is_alive(self) -> bool:
        return self._process.is_alive()

    def prepare(self) -> None:
        """Make ready for a task, which can be cancelled from now on."""
        self._cancelled.clear()

    def run(self, task: Task, progress: Progress, tell: Callable[[str], None]) -> Any:
        """Wait for the task's result. `tell` hears of what makes it slow."""
        try:
            self._pipe.send(task)
            while True:
                match self._pipe.recv():
                    case "progress", step, share:
                        self._is_searching = step == ROUTING and share > 0
                        progress(step, share)
                    case "notice", text:
                        tell(text)
                    case "result", result:
                        return result
                    case "error", error:
                        raise error
        except (EOFError, OSError):
            self._process.join()
            if self._cancelled.is_set():
                raise TaskCancelledError from None
            raise TaskError(
                "the planning process ended without a plan, perhaps for want of memory; "
                "plan again, or plan a smaller mission"
            ) from None
        finally:
            self._is_searching = False

    def cancel(self) -> None:
        """Ask for the best that the task has so far. A second call ends it at once."""
        if self._cancelled.is_set():
            self._process.kill()
            return
        self._cancelled.set()
        # Refining reports no progress for a long while, so it is interrupted as by Ctrl-C.
        if self._is_searching and os.name == "posix" and self._process.pid:
            os.kill(self._process.pid, signal.SIGINT)

    def close(self) -> None:
        self._process.kill()
        self._process.join()


class _Reporter:
    """A reporter sends progress, and interrupts a cancelled task once, while that loses no plan."""

    def __init__(self, pipe: Connection, cancelled: Event) -> None:
        self._pipe, self._cancelled = pipe, cancelled
        self.compilation = FirstCompilation(lambda text: self._send("notice", text))
        self.may_interrupt, self._is_sending = True, False

    def __call__(self, step: str, share: float) -> None:
        self.may_interrupt &= step != TIMING
        self._send("progress", step, float(share))
        self.interrupt()
        if step == ROUTING:
            self.compilation.await_search()

    def interrupt(self, *signalled: object) -> None:
        if self.may_interrupt and not self._is_sending and self._cancelled.is_set():
            self.may_interrupt = False
            raise KeyboardInterrupt

    def _send(self, *message: object) -> None:
        self._is_sending = True  # Half a message would spoil the pipe.
        self._pipe.send(message)
        self._is_sending = False


@collect_rarely()
def _work(pipe: Connection, cancelled: Event) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The terminal's Ctrl-C is for the server.
    import missions.api  # noqa: F401

    with suppress(EOFError, BrokenPipeError):
        while True:
            pipe.send(_attempt(pipe.recv(), _Reporter(pipe, cancelled)))


def _attempt(task: Task, reporter: _Reporter) -> tuple[str, Any]:
    compilation = reporter.compilation
    try:
        signal.signal(signal.SIGINT, reporter.interrupt)
        with event.install_listener("numba:compile", compilation), closing(compilation):
            return "result", task(progress=reporter)
    except KeyboardInterrupt:
        return "error", TaskCancelledError()
    except (InputError, UnsafePlanError) as error:
        return "error", TaskError(str(error))
    except Exception as error:
        traceback.print_exc()
        return "error", TaskError(
            f"Sightroute itself failed ({type(error).__name__}: {error}); the terminal has the "
            "details, and your drawing is kept"
        )
    finally:
        reporter.may_interrupt = False
