"""Set bounds on the inputs, far above real use, beyond which a file is refused at once."""

from __future__ import annotations

from missions.errors import InputError

MAX_FEATURES = 200_000
"""This bounds the features of one layer, and the targets."""
MAX_OBSTACLE_ROWS = 2_000_000
"""This bounds the FAA's national file, of which only the nearby rows become features."""
MAX_VERTICES = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000
MAX_TEXT_BYTES = 200 * 2**20
"""This bounds the files that are read whole: tables, GeoJSON, KML and GPX."""
MAX_MISSION_BYTES = 2**20
MAX_EXPANDED_BYTES = 2**30
"""This bounds an archive together with the archives inside it."""
MAX_MEMBERS = 10_000
MAX_NESTING = 3
MAX_SPAN_DEG = 60
"""This bounds one line or polygon, which must fit a flat local frame."""
MAX_RADIUS_M = 500_000


def refuse_above(limit: int, count: float, what: str, name: str) -> None:
    if count > limit:
        raise InputError(
            f"{name} has more than {limit:,} {what}, which is the limit; "
            "cut it down to what the mission needs"
        )
