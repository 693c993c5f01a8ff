"""Restate problems as tables of all pairs, for both the search and the published methods."""

from planner.errors import UnsupportedError

MOST_STOPS = 15_000
"""A table of all pairs among this many stops takes 1.8 GB, and a method holds up to three."""


def check_size(stop_count: int, method: str, advice: str) -> None:
    """Refuse, in the name of `method`, more stops than a table of all pairs can hold."""
    if stop_count > MOST_STOPS:
        raise UnsupportedError(
            f"{method} takes at most {MOST_STOPS:,} stops, not {stop_count:,}; {advice}"
        )
