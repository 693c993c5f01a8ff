"""Set bounds on the inputs, far above real use, beyond which a file is refused at once."""

from __future__ import annotations

from missions.errors import InputError

MAX_FEATURES = 200_000
"""A layer may have this many features, and give this many targets."""
MAX_OBSTACLE_ROWS = 2_000_000
"""The FAA's national file may have this many rows. Only the nearby ones become features."""
MAX_VERTICES = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000
MAX_TEXT_BYTES = 200 * 2**20
"""A file that is read whole, such as a table, GeoJSON, KML or GPX, may be this large."""
MAX_MISSION_BYTES = 2**20
MAX_EXPANDED_BYTES = 2**30
"""An archive, together with the archives inside it, may unpack to this size."""
MAX_MEMBERS = 10_000
MAX_NESTING = 3
MAX_SPAN_DEG = 60
"""One line or polygon may span this many degrees, since it must fit a flat local frame."""
MAX_RADIUS_M = 500_000


def refuse_above(limit: int, count: float, what: str, name: str) -> None:
    """Raise an `InputError` if the input called `name` has more than `limit` of `what`."""
    if count > limit:
        raise InputError(
            f"{name} has more than {limit:,} {what}, which is the limit; "
            "cut it down to what the mission needs"
        )
