"""Run the see stage, which turns a site into its goals and the stops that could cover them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import groupby
from operator import add

import numpy as np

from missions.airspace.space import Airspace
from missions.fleet.bases import Base, group_by_airspace
from missions.fleet.driving import Driving
from missions.fleet.reach import find_connected, find_within_battery
from missions.read.site import Site
from missions.see.areas import NO_SAMPLES, find_unswept, sample_areas
from missions.see.fixed_stops import find_flyable_points, make_lane_stops, mark_waypoints
from missions.see.goals import Goals, list_goals
from missions.see.lanes import NO_LANES, Lanes, lay_lanes
from missions.see.lookouts import Lookouts
from missions.see.optics import Optics
from missions.see.parts import list_parts
from missions.see.payloads import list_payloads
from missions.see.sight import Sight, radius_m
from missions.see.stops import NO_LANE, Stops
from missions.see.viewpoints import Viewpoints, thin_stops
from missions.settings.model import Settings
from planner.arrays import Bools, Floats

_CLOSE_LOOKS_KEPT = 4
_MOST_SAMPLES_LOOKED_AT = 3000


@dataclass(frozen=True, eq=False)
class Scenario:
    """A `Scenario` holds all that routing needs to know: the goals, the stops and the fleet."""

    settings: Settings
    airspace: Airspace
    bases: Sequence[Base]
    driving: Driving
    goals: Goals
    sight: Sight
    lookouts: Lookouts
    lanes: Lanes
    stops: Stops
    """`stops` are the candidates that some drone can fly to and back from."""
    visible: Bools
    """`visible` marks the goals that a place within the limits covers."""
    accessible: Bools
    """`accessible` marks the goals for which a way leads to such a place, however long."""
    in_link: Bools
    """`in_link` marks the goals for which such a way also keeps the link and distance limits."""
    viewpoints_given: bool
    """If `viewpoints_given`, photos may be taken only from the user's own viewpoints."""

    @cached_property
    def quotas(self) -> Floats:
        """Return what was asked for in each group, as far as the stops allow."""
        return np.minimum(self.goals.asked, self.goals.by_group(self.stops.covered))

    @cached_property
    def crews(self) -> list[list[int]]:
        """Return for each drone that flies the numbers of its bases."""
        numbers = groupby(range(len(self.bases)), lambda base: self.bases[base].drone.number)
        return [list(own) for _, own in numbers]

    @property
    def radius_m(self) -> float:
        """Return the radius of sight over flat ground, for the payload of least range."""
        return radius_m(self.settings, min(payload.range_m for payload in self.sight.payloads))


def build_scenario(site: Site, airspace: Airspace, bases: Sequence[Base]) -> Scenario:
    """Return a site's goals, and the stops within reach that cover them.

    Goals that the first candidates miss get a closer look, from a fan of places round each.
    """
    settings, samples, lanes = site.settings, NO_SAMPLES, NO_LANES
    sight_m = radius_m(settings, min(base.drone.range_m for base in bases))
    areas, swept = find_unswept(site.places, airspace.frame, sight_m)
    if areas and settings.passes:
        lanes = lay_lanes(airspace, settings, areas, bases)
    else:
        samples = sample_areas(areas, airspace.frame, sight_m)
    optics = Optics(settings, airspace.surface, airspace.ground, site.places)
    payloads, given = list_payloads(settings, site.targets, bases), site.places_of("viewpoint")
    lookouts = Lookouts(
        airspace, optics, payloads, find_flyable_points(airspace, given)[0] if given else None
    )
    parts = list_parts(lookouts, site.targets)
    goals = list_goals(site, airspace.ground, parts, samples, lanes.weights, swept)
    sight = Sight(airspace, optics, payloads, goals.marks, len(goals), goals.sample_spacing_m)
    groups = group_by_airspace(bases)
    finders = [
        Viewpoints(own, settings, sight, number)
        for own, members in groups.items()
        for number, payload in enumerate(sight.payloads)
        if payload.carriers[members].any()
    ]
    rng = np.random.default_rng(settings.seed)
    found = reduce(add, _propose_candidates(site, goals, sight, finders, rng))
    found += make_lane_stops(lanes, goals, len(bases))
    in_link, usable = _keep_reachable(bases, lanes, found)

    missed = np.flatnonzero(~usable.covered[: len(goals.points)])
    if len(missed) and not given:
        targets, ground = np.split(missed, [np.searchsorted(missed, len(goals.targets))])
        ground = rng.permutation(ground[~found.covered[ground]])[:_MOST_SAMPLES_LOOKED_AT]
        missed, gates = np.r_[targets, ground], np.array([base.gate for base in bases])
        closer = reduce(
            add, (finder.look_closely(missed, gates[groups[finder.airspace]]) for finder in finders)
        )
        also_in_link, also_usable = _keep_reachable(bases, lanes, closer)
        found, in_link = found + closer, in_link | also_in_link
        usable += thin_stops(also_usable, _CLOSE_LOOKS_KEPT, rng)
    visible, accessible = found.covered, in_link
    if settings.is_tethered and not in_link.all():
        visible, accessible = _judge_untethered(
            site, airspace, bases, goals, sight, found, ~in_link
        )
    driving = Driving(site.places, airspace.frame, settings.drive_speed)
    return Scenario(
        settings, airspace, bases, driving, goals, sight, lookouts, lanes, usable,
        visible, accessible | in_link, in_link, bool(given),
    )  # fmt: skip


def _judge_untethered(
    site: Site,
    airspace: Airspace,
    bases: Sequence[Base],
    goals: Goals,
    sight: Sight,
    found: Stops,
    doubtful: Bools,
) -> tuple[Bools, Bools]:
    """Return the goals that are visible, and those accessible, with no link or distance limit."""
    gates, rng = np.array([base.gate for base in bases]), np.random.default_rng(0)
    points = np.flatnonzero(doubtful[: len(goals.points)])
    stops = found[np.flatnonzero(found.covers @ doubtful)]
    for number in range(len(sight.payloads)):
        finder = Viewpoints(airspace, site.settings, sight, number)
        if not site.places_of("viewpoint"):
            stops += finder.look_closely(points, gates)
        stops = reduce(add, _propose_fixed_candidates(site, goals, sight, finder), stops)
    stops = thin_stops(stops, _CLOSE_LOOKS_KEPT, rng)
    joined = find_connected(airspace, np.unique(gates, axis=0), stops.points).any(axis=1)
    return found.covered | stops.covered, stops[np.flatnonzero(joined)].covered


def _propose_candidates(
    site: Site, goals: Goals, sight: Sight, finders: Sequence[Viewpoints], rng: np.random.Generator
) -> Iterator[Stops]:
    for finder in finders:
        if not site.places_of("viewpoint") and finder.has_work:
            yield finder.generate(len(goals.targets), rng)
        yield from _propose_fixed_candidates(site, goals, sight, finder)


def _propose_fixed_candidates(
    site: Site, goals: Goals, sight: Sight, finder: Viewpoints
) -> Iterator[Stops]:
    """Yield the stops at the user's own viewpoints and waypoints."""
    airspace, payload = finder.airspace, finder.payload
    if given := site.places_of("viewpoint"):
        stops = sight.stops(find_flyable_points(airspace, given, finder)[0], payload, movable=False)
        yield stops[stops.photos > 0]
    points, places = find_flyable_points(airspace, site.places_of("waypoint"), finder)
    stops = sight.stops(points, payload, movable=False)
    yield mark_waypoints(stops, goals.waypoints.start + places, take_photos=not given)


def _keep_reachable(bases: Sequence[Base], lanes: Lanes, stops: Stops) -> tuple[Bools, Stops]:
    """Return the goals of the stops that a way leads to, and those stops that a battery allows."""
    allowed, on_lanes = stops.allowed.copy(), np.flatnonzero(stops.lanes != NO_LANE)
    for airspace, own in group_by_airspace(bases).items():
        gates, gate_of = np.unique([bases[base].gate for base in own], axis=0, return_inverse=True)
        joined = find_connected(airspace, gates, stops.points)[:, gate_of]
        for row in on_lanes if airspace.key else ():
            path = lanes.paths[stops.lanes[row]]
            joined[row] &= joined[row].any() and airspace.allows(path[:-1], path[1:]).all()
        allowed[:, own] &= joined
    in_link = stops[allowed.sum(axis=1) > 0].covered
    known: dict[object, Bools] = {}
    for index, base in enumerate(bases):
        rows = np.flatnonzero(allowed[:, index])
        like = (base.launch, base.model.pace, base.drone.sortie_limit_s, rows.tobytes())
        if like not in known:
            known[like] = find_within_battery(base, stops.points[rows])
        allowed[rows, index] = known[like]
    return in_link, replace(stops, allowed=allowed)[allowed.sum(axis=1) > 0]
