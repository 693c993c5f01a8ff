"""Progress on standard error: a bar on a terminal, and a line for each step elsewhere."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event
from rich import progress as bars
from rich.console import Console

from missions.progress import Progress

_COMPILING = "Compiling for this machine. It happens once, and takes up to a minute."


class _CompilationNotice(event.Listener):  # type: ignore[misc]
    def __init__(self, console: Console) -> None:
        self._console, self._given = console, False

    def on_start(self, event: event.Event) -> None:
        if not self._given:
            self._given = True
            self._console.print(_COMPILING)

    def on_end(self, event: event.Event) -> None:
        pass


@contextmanager
def shown_progress() -> Iterator[Progress]:
    console = Console(stderr=True, markup=False, highlight=False)
    columns = bars.SpinnerColumn(), "{task.description}", bars.BarColumn(), bars.TimeElapsedColumn()
    display = bars.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    )
    task = display.add_task("Reading the inputs", total=None)

    def show(step: str, share: float) -> None:
        if not console.is_terminal and step != display.tasks[0].description:
            console.print(step)
        display.tasks[0].total = 1 if share else None
        display.update(task, description=step, completed=min(share, 0.999))

    with event.install_listener("numba:compile", _CompilationNotice(console)), display:
        yield show
