"""Bounds on the inputs, far above real use, beyond which a file is refused at once."""

from __future__ import annotations

from missions.errors import InputError

MAX_FEATURES = 200_000
"""In one layer, and of targets."""
MAX_OBSTACLE_ROWS = 2_000_000
"""In the FAA's national file, of which only those near the mission become features."""
MAX_VERTICES = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000
MAX_TEXT_BYTES = 200 * 2**20
"""Of a table, or a GeoJSON, KML or GPX file: these are read whole."""
MAX_MISSION_BYTES = 2**20
MAX_EXPANDED_BYTES = 2**30
"""Of an archive together with the archives inside it."""
MAX_MEMBERS = 10_000
MAX_NESTING = 3
MAX_SPAN_DEG = 60
"""Of one line or polygon, which must fit a flat local frame."""
MAX_RADIUS_M = 500_000


def refuse_above(limit: int, count: float, what: str, name: str) -> None:
    if count > limit:
        raise InputError(
            f"{name} has more than {limit:,} {what}, which is the limit; "
            "cut it down to what the mission needs"
        )
