"""Work out the figures by which a plan is judged."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from math import floor
from statistics import fmean
from typing import Any

import numpy as np

from missions.mission import Mission, Reason, Sortie, Target
from missions.wording import counted


def summarise(
    mission: Mission,
    clearances_m: Mapping[str, float],
    overfly_s: float | None = None,
    area_share: float | None = None,
) -> dict[str, Any]:
    """Return the plan file's `summary`.

    Args:
        clearances_m: Each sortie's lowest clearance, by its name.
        overfly_s: The flight time if the drones hovered over each seen target instead.
        area_share: The share of the areas' ground that photos show.
    """
    first_sight: dict[str, float] = {}
    for photo in sorted(mission.photos, key=lambda photo: -photo.time_s):
        first_sight.update(dict.fromkeys(photo.targets, photo.time_s))
    unseen = Counter(str(target.reason) for target in mission.targets if not target.seen)
    walls_m2 = sum_wall_areas(mission.targets)
    drones = [
        {
            "drone": drone.number,
            "name": drone.name,
            **_figures(mission, flown, clearances_m),
        }
        for drone in mission.settings.aircraft
        for flown in [[sortie for sortie in mission.sorties if sortie.drone == drone.number]]
    ]
    return {
        "targets": len(mission.targets),
        "seen": len(mission.targets) - unseen.total(),
        "unseen": dict(unseen.most_common()),
        **_figures(mission, list(mission.sorties), clearances_m),
        "mean_first_seen_s": _rounded(fmean(first_sight.values()) if first_sight else None),
        "overfly_s": _rounded(overfly_s),
        # It is rounded down, so that 1 means that there is no gap.
        "area_share": area_share and floor(area_share * 1e4 + 1e-6) / 1e4,
        "wall_share": floor(walls_m2[None] / walls_m2.total() * 1e4 + 1e-6) / 1e4
        if walls_m2
        else None,
        "drones": drones,
    }


def sum_wall_areas(targets: Iterable[Target]) -> Counter[str | None]:
    """Return the square metres of wall missing for each reason. The key None has those shown."""
    areas_m2 = Counter[str | None]()
    for target in targets:
        for wall in target.walls:
            area_m2 = wall.length_m * target.structure.height_m if target.structure else 0
            areas_m2.update({None: wall.share * area_m2})
            areas_m2.update({wall.reason: (1 - wall.share) * area_m2})
    return areas_m2


def count_targets(summary: Mapping[str, Any]) -> str:
    """Write the number of targets for a headline, as "84 targets".

    If most but not all are off the terrain, only those on it are counted.
    """
    off = summary["unseen"].get(Reason.OFF_TERRAIN, 0)
    if summary["targets"] / 2 < off < summary["targets"]:
        return f"{counted(summary['targets'] - off, 'target')} on the terrain"
    return counted(summary["targets"], "target")


def _figures(
    mission: Mission, sorties: list[Sortie], clearances_m: Mapping[str, float]
) -> dict[str, Any]:
    """Return the counts, times and distances of some sorties: one drone's, or the fleet's."""
    frame = mission.terrain.frame
    steps = [np.diff(frame.to_local(sortie.lonlat), axis=0) for sortie in sorties]
    clearances = [clearances_m[sortie.name] for sortie in sorties]
    return {
        "sorties": len(sorties),
        "photos": sum(len(mission.photos_of(sortie)) for sortie in sorties),
        "total_s": _rounded(sum(sortie.duration_s for sortie in sorties)),
        "makespan_s": _rounded(max((sortie.times_s[-1] for sortie in sorties), default=0)),
        "distance_m": _rounded(sum(np.hypot(*step.T).sum() for step in steps)),
        "lowest_clearance_m": _rounded(min(clearances, default=None)),
    }


def _rounded(value: float | None, digits: int = 1) -> float | None:
    return None if value is None or not np.isfinite(value) else round(float(value), digits)
