"""Word what a reader is told of how well a target is shown: how sharply, and from which sides."""

from __future__ import annotations

from math import floor
from typing import Literal

from missions.mission import Place, Target
from missions.structure import Wall

WallGrade = Literal["wall_seen", "wall_partly_seen", "wall_unseen"]

_WHOLE_WALL = 0.95


def list_target_facts(target: Target) -> dict[str, str]:
    """Return the rows of a target's card or balloon, apart from its walls and its attributes."""
    facts = {}
    if target.structure:
        facts["Height"] = f"{target.structure.height_m:g} m"
    if target.gsd_cm is not None:
        facts["Pixel size"] = f"{target.gsd_cm:.2f} cm"
    if target.max_gsd_cm is not None:
        facts["Asked for"] = f"{target.max_gsd_cm:g} cm or finer"
    if target.views_deg:
        bearings_deg = sorted(round(bearing_deg) % 360 for bearing_deg in target.views_deg)
        facts["Seen from"] = ", ".join(f"{bearing_deg}°" for bearing_deg in bearings_deg)
    return facts


def grade_wall(wall: Wall) -> WallGrade:
    """Return the key of the symbol with which a wall is drawn."""
    if wall.share >= _WHOLE_WALL:
        return "wall_seen"
    return "wall_partly_seen" if wall.share > 0 else "wall_unseen"


def describe_wall(wall: Wall) -> tuple[str, str]:
    """Return a wall's name and what is seen of it, with the share rounded down."""
    seen = f"{floor(100 * wall.share + 1e-6)}% seen"
    name = f"{wall.side} wall, {wall.length_m:.0f} m"
    return name, f"{seen} ({wall.reason})" if wall.reason else seen


def find_target_id(place: Place) -> str | None:
    """Return the id of the target that an obstacle stands for, or None for any other place."""
    if place.obstacle and place.obstacle.is_target and place.geometry.geom_type != "LineString":
        return place.name.removeprefix("target ")
    return None
