"""Word what a crew is told of the zones and obstacles round its flights."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely

from missions.mission import Mission, Place
from missions.wording import listed
from missions.zone import BINDING, Effect, Restriction

_ZONES_WITHIN_M = 2000.0
_OBSTACLES_WITHIN_M = 150.0
_FIRST_LISTED = (Effect.AUTHORISED, Effect.FLOWN_UNDER, Effect.FLOWN_OVER, Effect.KEPT_OUT)


class ZoneRow(NamedTuple):
    """A `ZoneRow` holds zones that differ only in their names, as a facility map's cells do."""

    names: str
    facts: dict[str, str]


def list_facts(place: Place) -> dict[str, str]:
    """Return the facts of a zone or an obstacle, for a card, a balloon or a table."""
    facts = {}
    if zone := place.zone:
        facts = {
            "Id": zone.names[0] if zone.names and zone.names[0] != place.name else "",
            "Kind": str(zone.restriction),
            "Heights": zone.heights,
            "In force": zone.times,
            "In this plan": str(zone.effect),
            "Note": zone.note,
        }
    elif obstacle := place.obstacle:
        tops_m = np.array(obstacle.tops_m, float)
        facts = {
            "Height": f"{place.height_m:.0f} m" if place.height_m else "",
            "Top": "unknown" if np.isnan(tops_m).any() else f"{tops_m.max():.0f} m in altitude",
            "Widened by": f"{obstacle.radius_m:.0f} m" if obstacle.radius_m else "",
        }
    return {name: fact for name, fact in facts.items() if fact}


def tabulate_zones(mission: Mission) -> list[ZoneRow]:
    """Return the briefing's rows for the zones beside the flights, apart from those far overhead.

    Authorised zones come first, then the binding ones, then the rest.
    """
    groups = defaultdict(list)
    for place in find_beside(mission, mission.places_of("airspace"), _ZONES_WITHIN_M):
        if (zone := place.zone) and (
            zone.effect is not Effect.ABOVE or zone.restriction is Restriction.CEILING
        ):
            facts = list_facts(place)
            name = f"{place.name} ({facts.pop('Id')})" if "Id" in facts else place.name
            rank = (*_FIRST_LISTED, zone.effect).index(zone.effect)
            groups[rank, tuple(facts.items())].append(name)
    return [ZoneRow(listed(names, 4), dict(facts)) for (_, facts), names in sorted(groups.items())]


def find_binding_zones(mission: Mission) -> list[Place]:
    """Return the zones beside the flights that the plan keeps out of, under or over."""
    binding = [place for place in mission.places if place.zone and place.zone.effect in BINDING]
    return find_beside(mission, binding, _ZONES_WITHIN_M)


def find_tall_obstacles(mission: Mission) -> list[Place]:
    """Return the nearby obstacles that the floor would not clear, the tallest first."""
    settings = mission.settings
    tall = [
        place
        for place in mission.places_of("obstacle")
        if (place.height_m or np.inf) + settings.obstacle_margin > settings.min_clearance
    ]
    beside = find_beside(mission, tall, _OBSTACLES_WITHIN_M + settings.obstacle_margin)
    return sorted(beside, key=lambda place: -(place.height_m or 0))


def find_beside(mission: Mission, places: list[Place], within_m: float) -> list[Place]:
    """Return the `places` near a sortie's convex hull, which holds every straight way home."""
    if not places or not mission.sorties:
        return []
    frame = mission.terrain.frame
    spans = [shapely.multipoints(frame.to_local(s.lonlat)).convex_hull for s in mission.sorties]
    radii_m = np.array([place.obstacle.radius_m if place.obstacle else 0 for place in places])
    shapes = frame.project([place.geometry for place in places])
    near = shapely.dwithin(shapely.union_all(spans), shapes, within_m + radii_m)
    return [place for place, is_near in zip(places, near, strict=True) if is_near]
