"""The see stage: from a site to its goals and the stops that could cover them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add

import numpy as np

from missions.airspace.space import Airspace
from missions.fleet.bases import Base
from missions.fleet.queue import handicaps_s
from missions.fleet.reach import connected, within_battery
from missions.read.site import Site
from missions.see.areas import NO_SAMPLES, sample_areas, still_to_sweep
from missions.see.fixed_stops import as_waypoints, flyable_points, lane_stops
from missions.see.goals import Goals, list_goals
from missions.see.lanes import NO_LANES, Lanes, lay_lanes
from missions.see.sight import Sight, radius_m
from missions.see.stops import Stops
from missions.see.viewpoints import Viewpoints, thinned
from missions.settings.model import Settings
from planner.arrays import Bools, Floats

_CLOSE_LOOKS_KEPT = 4
_MOST_SAMPLES_LOOKED_AT = 3000


@dataclass(frozen=True, eq=False)
class Survey:
    """All that routing needs to know."""

    settings: Settings
    airspace: Airspace
    bases: Sequence[Base]
    goals: Goals
    sight: Sight
    lanes: Lanes
    stops: Stops
    """Those that some drone can fly to and back from."""
    visible: Bools
    """For each goal: a place within the limits covers it."""
    accessible: Bools
    """For each goal: a way leads to such a place, however long."""

    @cached_property
    def quotas(self) -> Floats:
        """What was asked for in each group, as far as the stops allow."""
        return np.minimum(self.goals.asked, self.goals.by_group(self.stops.covered))

    @cached_property
    def handicaps_s(self) -> Floats:
        return handicaps_s(self.settings, self.bases)

    @property
    def radius_m(self) -> float:
        return radius_m(self.settings, min(kit.range_m for kit in self.sight.kits))


def survey(site: Site, airspace: Airspace, bases: Sequence[Base]) -> Survey:
    settings, samples, lanes = site.settings, NO_SAMPLES, NO_LANES
    sight_m = radius_m(settings, min(base.drone.range_m for base in bases))
    areas, swept = still_to_sweep(site.places, airspace.frame, sight_m)
    if areas and settings.pattern == "grid":
        lanes = lay_lanes(airspace, settings, areas, bases)
    else:
        samples = sample_areas(areas, airspace.frame, sight_m)
    goals = list_goals(site, airspace, samples, lanes.weights, swept)
    sight = Sight(airspace, settings, goals, bases)
    kits = [Viewpoints(airspace, settings, sight, kit) for kit in range(len(sight.kits))]
    rng = np.random.default_rng(settings.seed)
    found = reduce(add, _candidates(site, airspace, goals, sight, kits, rng))
    found += lane_stops(lanes, goals, len(bases))
    accessible, usable = _sift(airspace, settings, bases, found)
    visible = found.covered

    missed = np.flatnonzero(~usable.covered[: len(goals.points)])
    if len(missed) and not site.places_of("viewpoint"):
        targets, ground = np.split(missed, [np.searchsorted(missed, len(goals.targets))])
        ground = rng.permutation(ground[~visible[ground]])[:_MOST_SAMPLES_LOOKED_AT]
        gates = np.array([base.gate for base in bases])
        closer = reduce(add, (kit.look_closely(np.r_[targets, ground], gates) for kit in kits))
        also_accessible, also_usable = _sift(airspace, settings, bases, closer)
        visible, accessible = visible | closer.covered, accessible | also_accessible
        usable += thinned(also_usable, _CLOSE_LOOKS_KEPT, rng)
    return Survey(settings, airspace, bases, goals, sight, lanes, usable, visible, accessible)


def _candidates(
    site: Site,
    airspace: Airspace,
    goals: Goals,
    sight: Sight,
    kits: Sequence[Viewpoints],
    rng: np.random.Generator,
) -> Iterator[Stops]:
    given = site.places_of("viewpoint")
    for kit, viewpoints in enumerate(kits):
        if given:
            stops = sight.stops(flyable_points(airspace, viewpoints, given)[0], kit, movable=False)
            yield stops[stops.photos > 0]
        elif sight.kits[kit].serves.any():
            yield viewpoints.generate(len(goals.targets), rng)
        points, places = flyable_points(airspace, viewpoints, site.places_of("waypoint"))
        stops = sight.stops(points, kit, movable=False)
        yield as_waypoints(stops, goals.waypoints.start + places, take_photos=not given)


def _sift(
    airspace: Airspace, settings: Settings, bases: Sequence[Base], stops: Stops
) -> tuple[Bools, Stops]:
    """Which goals the stops with a way to them cover, and the stops within some drone's battery."""
    allowed = stops.allowed & connected(airspace, bases, stops.points)
    accessible = stops[allowed.sum(axis=1) > 0].covered
    stay_s = settings.stop_time + settings.photo_time * np.minimum(stops.photos, 1)
    known: dict[object, Bools] = {}
    for index, base in enumerate(bases):
        rows = np.flatnonzero(allowed[:, index])
        like = (base.launch, base.pace, base.drone.sortie_limit_s, rows.tobytes())
        if like not in known:
            known[like] = within_battery(airspace, base, stops.points[rows], stay_s[rows])
        allowed[rows, index] = known[like]
    return accessible, replace(stops, allowed=allowed)[allowed.sum(axis=1) > 0]
