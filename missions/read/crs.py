"""Read coordinate reference systems, as flags and files name them."""

from __future__ import annotations

from typing import Any

import pyproj

from missions.errors import InputError
from missions.read.numbers import quoted


def parse_crs(value: Any, name: str) -> pyproj.CRS | None:
    """Return a CRS's horizontal part, or None for a placeholder that stands for no CRS."""
    try:
        crs = pyproj.CRS.from_user_input(value).to_2d()
    except (pyproj.exceptions.CRSError, TypeError, ValueError):
        raise InputError(
            f"{name}: {quoted(value)} is not a CRS; give a code such as EPSG:32633"
        ) from None
    # One datum takes one shift, and a raster in a registered CRS takes PROJ's.
    if crs.is_bound and crs.source_crs is not None and "id" in crs.source_crs.to_json_dict():
        crs = crs.source_crs
    on_the_map = crs.is_geographic or crs.is_projected
    return crs if on_the_map and not crs.name.lower().startswith("undefined") else None


def parse_given_crs(value: Any, flag: str) -> pyproj.CRS | None:
    """Return the CRS that `flag` gives, if any, and refuse one that is not a map's."""
    if value is None:
        return None
    if (crs := parse_crs(value, flag)) is None:
        raise InputError(f"{flag}: {quoted(value)} is not a map CRS; give one such as EPSG:32633")
    return crs
