"""The see stage: from a site to its goals and the stops that could cover them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add

import numpy as np

from missions.airspace.space import Airspace
from missions.fleet.bases import Base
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
class Scenario:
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
    viewpoints_given: bool
    """Whether photos may be taken only from the user's own viewpoints."""

    @cached_property
    def quotas(self) -> Floats:
        """What was asked for in each group, as far as the stops allow."""
        return np.minimum(self.goals.asked, self.goals.by_group(self.stops.covered))

    @property
    def radius_m(self) -> float:
        return radius_m(self.settings, min(payload.range_m for payload in self.sight.payloads))


def build_scenario(site: Site, airspace: Airspace, bases: Sequence[Base]) -> Scenario:
    settings, samples, lanes = site.settings, NO_SAMPLES, NO_LANES
    sight_m = radius_m(settings, min(base.drone.range_m for base in bases))
    areas, swept = still_to_sweep(site.places, airspace.frame, sight_m)
    if areas and settings.pattern == "grid":
        lanes = lay_lanes(airspace, settings, areas, bases)
    else:
        samples = sample_areas(areas, airspace.frame, sight_m)
    goals = list_goals(site, airspace, samples, lanes.weights, swept)
    sight = Sight(airspace, settings, goals, bases)
    payloads = [
        Viewpoints(airspace, settings, sight, payload) for payload in range(len(sight.payloads))
    ]
    rng = np.random.default_rng(settings.seed)
    found = reduce(add, _candidates(site, airspace, goals, sight, payloads, rng))
    found += lane_stops(lanes, goals, len(bases))
    accessible, usable = _sift(airspace, bases, found)
    visible = found.covered

    missed = np.flatnonzero(~usable.covered[: len(goals.points)])
    given = bool(site.places_of("viewpoint"))
    if len(missed) and not given:
        targets, ground = np.split(missed, [np.searchsorted(missed, len(goals.targets))])
        ground = rng.permutation(ground[~visible[ground]])[:_MOST_SAMPLES_LOOKED_AT]
        gates = np.array([base.gate for base in bases])
        closer = reduce(
            add, (payload.look_closely(np.r_[targets, ground], gates) for payload in payloads)
        )
        also_accessible, also_usable = _sift(airspace, bases, closer)
        visible, accessible = visible | closer.covered, accessible | also_accessible
        usable += thinned(also_usable, _CLOSE_LOOKS_KEPT, rng)
    return Scenario(
        settings, airspace, bases, goals, sight, lanes, usable, visible, accessible, given
    )


def _candidates(
    site: Site,
    airspace: Airspace,
    goals: Goals,
    sight: Sight,
    payloads: Sequence[Viewpoints],
    rng: np.random.Generator,
) -> Iterator[Stops]:
    given = site.places_of("viewpoint")
    for payload, viewpoints in enumerate(payloads):
        if given:
            stops = sight.stops(
                flyable_points(airspace, viewpoints, given)[0], payload, movable=False
            )
            yield stops[stops.photos > 0]
        elif sight.payloads[payload].serves.any():
            yield viewpoints.generate(len(goals.targets), rng)
        points, places = flyable_points(airspace, viewpoints, site.places_of("waypoint"))
        stops = sight.stops(points, payload, movable=False)
        yield as_waypoints(stops, goals.waypoints.start + places, take_photos=not given)


def _sift(airspace: Airspace, bases: Sequence[Base], stops: Stops) -> tuple[Bools, Stops]:
    """Which goals the stops with a way to them cover, and the stops within some drone's battery."""
    allowed = stops.allowed & connected(airspace, bases, stops.points)
    accessible = stops[allowed.sum(axis=1) > 0].covered
    known: dict[object, Bools] = {}
    for index, base in enumerate(bases):
        rows = np.flatnonzero(allowed[:, index])
        like = (base.launch, base.model.pace, base.drone.sortie_limit_s, rows.tobytes())
        if like not in known:
            known[like] = within_battery(airspace, base, stops.points[rows])
        allowed[rows, index] = known[like]
    return accessible, replace(stops, allowed=allowed)[allowed.sum(axis=1) > 0]
