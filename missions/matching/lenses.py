"""Take a picture's lens, from the surest of its tags, or else from the plan's camera."""

from __future__ import annotations

from collections.abc import Sequence
from math import hypot, isclose
from typing import NamedTuple

from missions.matching.lens import Lens
from missions.read.photos.record import Record
from missions.settings.drone import Camera

_FILM_DIAGONAL_MM = hypot(36, 24)
_SAME_FOCAL = 0.02
_SAME_VIEW = 0.1
"""Makers round the 35 mm equivalent, and do not agree on how it is defined."""
_SAME_SHARPNESS = 0.05
_FOCAL_SHARES = (0.2, 200.0)
"""A focal length that is not within these multiples of the picture's long side is a false tag."""


class FoundLens(NamedTuple):
    """A `FoundLens` is the lens that a picture is taken to have, with any doubts about it."""

    lens: Lens
    pixel_rad: float
    """The middle pixel spanned this angle in the picture as the camera saved it."""
    doubts: tuple[str, ...]


def find_optics(record: Record, cameras: Sequence[Camera], given: Camera | None) -> FoundLens:
    """Return a picture's lens, from the `given` camera, or else its tags, or else the plan.

    `cameras` are the plan's, the likeliest first.
    """
    tags, long_px = record.lens, max(record.size)
    saved_px = max(tags.saved_px or 0, long_px)
    share, doubts = (_share_of(given), []) if given else _find_focal_share(record, cameras)
    lens = Lens(record.size, share * long_px)
    if tags.distortion and tags.saved_px and not given and not doubts:
        across, down = (shift * long_px / tags.saved_px for shift in tags.shift_px)
        lens = Lens(record.size, lens.focal_px, (across, down), tags.distortion)
    pixel_rad = 1 / (share * saved_px)
    # A plan's range was set by its camera's nominal figures, which no real lens has exactly.
    alike = (
        c.pixel_rad for c in cameras if isclose(c.pixel_rad, pixel_rad, rel_tol=_SAME_SHARPNESS)
    )
    return FoundLens(lens, next(alike, pixel_rad), tuple(doubts))


def _find_focal_share(record: Record, cameras: Sequence[Camera]) -> tuple[float, list[str]]:
    """Return the focal length over the picture's long side, and any doubts."""
    tags, by_film = record.lens, _share_by_film(record)
    same = (c for c in cameras if isclose(c.focal_mm, tags.focal_mm or 0, rel_tol=_SAME_FOCAL))
    share = tags.focal_px / tags.saved_px if tags.focal_px and tags.saved_px else None
    if share is None and (camera := next(same, None)):
        fits = not by_film or isclose(_share_of(camera), by_film, rel_tol=_SAME_VIEW)
        share = _share_of(camera) if fits else None
    share = share * tags.zoom if share else by_film
    if share is None or not _FOCAL_SHARES[0] <= share <= _FOCAL_SHARES[1]:
        doubt = "its tags give no field of view, so the plan's was used; --lens gives another"
        return _share_of(cameras[0]), [doubt]
    zoomed = "it was zoomed digitally, so its field of view may be narrower than its tags say"
    return share, [zoomed] * (tags.zoom > 1.01)


def _share_by_film(record: Record) -> float | None:
    """Return the focal length over the long side, from the 35 mm equivalent if there is one.

    The equivalent goes by the whole sensor's diagonal. A wide picture is cut from one of 4:3.
    """
    aspect = min(record.size) / max(record.size)
    diagonal = hypot(1, aspect if aspect > 0.6 else 0.75)
    return record.lens.focal_35_mm and record.lens.focal_35_mm * diagonal / _FILM_DIAGONAL_MM


def _share_of(camera: Camera) -> float:
    """Return a camera's focal length over the long side of its sensor."""
    return camera.focal_mm / max(camera.sensor_width_mm, camera.sensor_height_mm)
