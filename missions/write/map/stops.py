"""Which photos are taken from the same stop."""

from __future__ import annotations

from collections.abc import Sequence

from missions.mission import Photo


def stop_numbers(photos: Sequence[Photo]) -> list[int | None]:
    """For one sortie's photos, in order: each one's stop, from 1, or None if it is on the move."""
    numbers: list[int | None] = []
    stops, last = 0, None
    for photo in photos:
        here = None if photo.on_the_move else (photo.lonlat, photo.altitude_m)
        stops += here is not None and here != last
        numbers.append(stops if here else None)
        last = here
    return numbers
