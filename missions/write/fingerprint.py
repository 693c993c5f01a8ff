"""Make a hash that tells whether two plans are the same one."""

from __future__ import annotations

import hashlib
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from missions import plan_file
from missions.errors import InputError
from missions.mission import Mission, Place


def fingerprint(mission: Mission) -> str:
    """Return a hash that saving and loading the plan, or moving its terrain, leaves unchanged.

    Only the places that make the fence count by their shape. Others, such as the slivers of a gap,
    can be invalid once rounded, and loading then mends them.
    """
    content = [
        mission.settings.model_dump(mode="json"),
        [_summarise_place(place) for place in mission.places],
        *plan_file.features(replace(mission, places=())),
    ]
    alike = json.loads(json.dumps(content), parse_float=_round_number, parse_int=_round_number)
    return hashlib.sha256(json.dumps(alike, sort_keys=True).encode()).hexdigest()


def fingerprint_of_file(path: Path) -> str | None:
    """Return the fingerprint of a plan file, or None if it cannot be read as a plan."""
    try:
        return fingerprint(plan_file.load(path))
    except InputError:
        return None


def _summarise_place(place: Place) -> tuple[str, str, list[float]]:
    """Return a place's kind, its name and, if it shapes a geofence, its sorted corners."""
    if place.kind not in ("no_fly", "keep_in", "airspace", "obstacle"):
        return place.kind, place.name, []
    corners = shapely.get_coordinates(place.geometry).round(9)
    return place.kind, place.name, np.unique(corners, axis=0).ravel().tolist()


def _round_number(text: str) -> float:
    return round(float(text), 9) + 0.0
