"""Show progress on standard error: a bar on a terminal, and a line for each step elsewhere."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager

from numba.core import event
from rich import progress as bars
from rich.console import Console

from missions.compiling import FirstCompilation
from missions.progress import ROUTING, Progress


@contextmanager
def shown_progress() -> Iterator[Progress]:
    console = Console(stderr=True, markup=False, highlight=False)
    columns = bars.SpinnerColumn(), "{task.description}", bars.BarColumn(), bars.TimeElapsedColumn()
    display = bars.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    )
    task = display.add_task("Reading the inputs", total=None)
    compilation = FirstCompilation(console.print)

    def show(step: str, share: float) -> None:
        if not console.is_terminal and step != display.tasks[0].description:
            console.print(step)
        display.tasks[0].total = 1 if share else None
        display.update(task, description=step, completed=min(share, 0.999))
        if step == ROUTING:
            compilation.await_search()

    with event.install_listener("numba:compile", compilation), closing(compilation), display:
        yield show
