"""The planning stages say through these what they are doing."""

from __future__ import annotations

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""It is called with the name of the step under way and the share of it that is done."""
Advance = Callable[[float], None]
"""Within one step, it is called with the share alone."""

ROUTING = "Choosing stops and routes"
"""This step is the first to need the planner's search."""
TIMING = "Timing the sorties"
"""This step is the first after the search. From here on, an interruption would lose the plan."""


def silent(step: str, share: float) -> None:
    """Tell nobody of the progress."""
