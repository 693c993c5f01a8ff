"""Name the launch sites that a plan keeps, and word what its crews must know of them."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import count

import numpy as np
from scipy.spatial.distance import cdist

from missions.airspace.space import Airspace
from missions.fleet.bases import explain_unfit_site
from missions.fleet.driving import CIRCUITY, WALKING_KM_H
from missions.mission import Mission, Reason, positions
from missions.wording import counted, listed

_OF_THE_SITE = (Reason.IDLE_SITE, Reason.BATTERY, Reason.LINK, Reason.DISTANCE, Reason.CUT_OFF)
_NOTABLE_WALK_M = 100.0


def name_found_sites(mission: Mission, found: Collection[str]) -> Mission:
    """Number the sites that the planner found in the order of their use, and drop the unused."""
    if not found or not mission.sorties:
        return mission
    launches = {place.name: place for place in mission.places_of("launch")}
    free = (name for number in count(1) if (name := f"site {number}") not in launches)
    in_order = sorted(mission.sorties, key=lambda sortie: (sortie.drone, sortie.number))
    names = {name: name for name in launches if name not in found}
    names |= zip(dict.fromkeys(s.launch for s in in_order if s.launch in found), free, strict=False)
    sorties = tuple(
        replace(
            s,
            launch=names[s.launch],
            drive=s.drive and replace(s.drive, origin=names[s.drive.origin]),
        )
        for s in mission.sorties
    )
    kept = [replace(launches[old], name=new) for old, new in names.items()]
    others = [place for place in mission.places if place.kind != "launch"]
    return replace(mission, sorties=sorties, places=(*kept, *others))


def warn_of_crews(mission: Mission, airspace: Airspace, found: Collection[str]) -> Iterator[str]:
    """Yield the warnings on launch sites that were found or are unfit, and on drives."""
    drives = [(sortie, sortie.drive) for sortie in mission.sorties if sortie.drive]
    if found:
        yield (
            "the launch sites were found on the terrain model, which knows nothing of traffic, "
            "gates or the right to be there; look at each before you rely on it"
        )
    if drives and not mission.places_of("road"):
        yield (
            f"with no --roads, each drive is taken to be {CIRCUITY:g} times the straight line; "
            "in hills it may be far longer"
        )
    walks = [
        f"{drive.origin} to {sortie.launch} ({drive.off_road_m:.0f} m)"
        for sortie, drive in drives
        if drive.off_road_m > _NOTABLE_WALK_M
    ]
    if walks:
        yield f"drives that leave the roads, timed there at {WALKING_KM_H:g} km/h: {listed(walks)}"
    if mission.settings.drive_speed is None:
        yield from _suggest_driving(mission)
        return
    used = {sortie.launch for sortie in mission.sorties}
    for launch in mission.places_of("launch"):
        if launch.name not in used and (fault := explain_unfit_site(airspace, launch)):
            yield f"{launch.name} cannot be used: it {fault}"


def _suggest_driving(mission: Mission) -> Iterator[str]:
    """Suggest `--drive-speed` if an unused launch site is within reach of unseen targets."""
    launches, frame = mission.places_of("launch"), mission.terrain.frame
    used = np.isin([place.name for place in launches], [s.launch for s in mission.sorties])
    missed = [t.lonlat for t in mission.targets if t.lonlat and t.reason in _OF_THE_SITE]
    if not missed or used.all():
        return
    away_m = cdist(frame.to_local(np.array(missed)), frame.to_local(positions(launches)))
    settings = mission.settings
    reach_m = min(settings.radius_of_action_m, settings.max_distance or np.inf) + settings.range
    if near := int((away_m[:, ~used].min(axis=1) < reach_m).sum()):
        yield (
            f"launch sites that are not used lie near {counted(near, 'unseen target')}; "
            "--drive-speed lets a crew move between sites"
        )
