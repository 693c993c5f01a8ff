"""The planning stages report what they are doing through callbacks of these types."""

from __future__ import annotations

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""A `Progress` is called with the name of the step under way and the share of it that is done."""
Advance = Callable[[float], None]
"""An `Advance` belongs to one step, so it is called with the share alone."""

ROUTING = "Choosing stops and routes"
"""The planner's search first reports this step just before it loads its kernel."""
TIMING = "Timing the sorties"
"""This step is the first after the search. From here on, an interruption would lose the plan."""


def silent(step: str, share: float) -> None:
    """Tell nobody of the progress."""
