"""Hold a routing: trips through stops, timed by the flight model on the legs really flown."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from missions.airspace.paths import Paths
from missions.fleet.bases import Base, group_by_airspace, queue_times_s
from missions.motion.model import Load
from missions.motion.trace import Timing
from missions.route.courses import shot_nodes, write_course
from missions.route.ways import Ways, find_legs
from missions.see.aim import Shot
from missions.see.scenario import Scenario
from missions.see.stops import NO_LANE, Stops, build_incidence, keep_entries, row_numbers
from planner import Trip
from planner.arrays import Bools, Floats

NO_WAY_S = 1e6
"""A leg that cannot be flown takes this time, which is more than any battery, yet finite."""
_TIE_BREAK = 1e-3
"""A second in the air counts for this much under the objectives that do not minimise it."""
_BATTERY_INSET_S = 0.05


class TimedTrip(NamedTuple):
    """A `TimedTrip` is one sortie of a routing, timed from its own start."""

    base: Base
    first: bool
    """`first` says whether the sortie is its drone's first from its launch site."""
    timing: Timing
    done_s: Floats
    """`done_s` holds the time of leaving each stop, then that of landing."""
    load: Load

    @property
    def spare_s(self) -> float:
        return self.base.limit_s(self.first) - _BATTERY_INSET_S - self.load.battery_s

    @property
    def fits(self) -> bool:
        """Tell whether the sortie keeps within its battery and its flight files."""
        return self.spare_s >= 0 and self.load.file_share <= 1


@dataclass(frozen=True, eq=False)
class Routing:
    """A `Routing` has `trips` that visit all of its `stops`, in order.

    A trip's vehicle is an index into the scenario's bases.
    """

    scenario: Scenario
    stops: Stops
    trips: tuple[Trip, ...]
    shots: tuple[Shot, ...] | None = None
    """`shots` are in the order taken, or None until the photos are aimed."""
    ways: Ways = field(default_factory=dict)

    @classmethod
    def among(
        cls,
        scenario: Scenario,
        pool: Stops,
        trips: Iterable[Trip],
        shots: Iterable[Shot] | None = None,
        ways: Ways | None = None,
    ) -> Routing:
        """Return the routing of `trips` through a `pool` of stops, which it need not use up.

        A crew goes to its launch sites in the order in which `trips` first work from them.
        """
        trips, ordered, bases = list(trips), [], scenario.bases
        airborne = [vehicle for vehicle, base in enumerate(bases) if base.origin is not None]
        working = dict.fromkeys([*airborne, *(trip.vehicle for trip in trips if trip.stops)])
        for vehicle in sorted(working, key=lambda vehicle: bases[vehicle].drone.number):
            base, own = bases[vehicle], [trip.stops for trip in trips if trip.vehicle == vehicle]
            homeward = [] if base.origin is None else own[:1] or [()]
            own = homeward + [stops for stops in own[len(homeward) :] if stops]
            ordered += [Trip(vehicle, stops) for stops in own]
        used = [stop for trip in ordered for stop in trip.stops]
        number = {stop: index for index, stop in enumerate(used)}
        renumbered = tuple(Trip(v, tuple(number[stop] for stop in own)) for v, own in ordered)
        stops = pool[np.array(used, np.int64)]
        if shots is None:
            return cls(scenario, stops, renumbered, None, ways or {})
        kept = [shot._replace(stop=number[shot.stop]) for shot in shots if shot.stop in number]
        kept.sort(key=lambda shot: shot.stop)
        photos = np.bincount([shot.stop for shot in kept], minlength=len(used)).astype(float)
        return cls(scenario, replace(stops, photos=photos), renumbered, tuple(kept), ways or {})

    def rerouted(self, trips: Iterable[Trip]) -> Routing:
        """Return the routing of other `trips` through these stops, with the same shots and ways."""
        return Routing.among(self.scenario, self.stops, trips, self.shots, self.ways)

    def through(self, kept: Bools) -> Routing:
        """Return the same trips through the `kept` stops alone."""
        trips = (Trip(v, tuple(stop for stop in stops if kept[stop])) for v, stops in self.trips)
        return self.rerouted(trips)

    @cached_property
    def achieves(self) -> sparse.csr_array:
        """Return stops x goals: what is in view, or once the photos are aimed, what is in them."""
        covers, points = self.stops.covers, len(self.scenario.goals.points)
        if self.shots is None:
            return covers
        shown = build_incidence([shot.shows for shot in self.shots], covers.shape[1])
        errands = covers.indices >= points
        taken_at = np.array([shot.stop for shot in self.shots], np.int64)
        rows = np.r_[taken_at[row_numbers(shown)], row_numbers(covers)[errands]]
        columns = np.r_[shown.indices, covers.indices[errands]]
        return sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), covers.shape)

    @cached_property
    def firsts(self) -> list[bool]:
        """Tell whether each trip is its drone's first from its launch site."""
        return [i == 0 or self.trips[i - 1][0] != trip[0] for i, trip in enumerate(self.trips)]

    @cached_property
    def leg_ends(self) -> tuple[Floats, Floats]:
        """Return the legs' starts and ends. Each trip has a leg into each stop, then one home."""
        bases, exits = self.scenario.bases, exit_points(self.scenario, self.stops)
        starts, ends = [np.empty((0, 3))], [np.empty((0, 3))]
        for (vehicle, stops), first in zip(self.trips, self.firsts, strict=True):
            starts += [bases[vehicle].start(first), exits[list(stops)]]
            ends += [self.stops.points[list(stops)], bases[vehicle].gate]
        return np.vstack(starts), np.vstack(ends)

    @cached_property
    def legs(self) -> Paths:
        """Return the path of each leg, in the order of `leg_ends`."""
        (starts, ends), paths = self.leg_ends, dict[int, Floats]()
        vehicles = [vehicle for vehicle, stops in self.trips for _ in range(len(stops) + 1)]
        for airspace, own in group_by_airspace(self.scenario.bases).items():
            if len(rows := np.flatnonzero(np.isin(vehicles, own))):
                found = find_legs(airspace, self.ways, starts[rows], ends[rows])
                paths |= {row: found[index] for index, row in enumerate(rows.tolist())}
        return Paths.of([paths[row] for row in range(len(vehicles))])

    @cached_property
    def origins(self) -> list[str | None]:
        """Return the launch site where the crew is before each trip, if it is at one."""
        origins, crews_at = [], dict[int, str]()
        for base in (self.scenario.bases[trip.vehicle] for trip in self.trips):
            origins.append(crews_at.get(base.drone.number, base.crew_at))
            crews_at[base.drone.number] = base.launch
        return origins

    @cached_property
    def timed(self) -> list[TimedTrip]:
        """Return each trip timed by the flight model. A leg with no way adds `NO_WAY_S`."""
        scenario, shots, timed = self.scenario, self.shots or (), []
        photos, nearest_m = shot_nodes(scenario, self.stops, shots)
        taken_at = np.array([shot.stop for shot in shots], np.int64)
        flyable, straight, leg = self.legs.flyable, np.stack(self.leg_ends, axis=1), 0
        for number, ((vehicle, stops), first) in enumerate(
            zip(self.trips, self.firsts, strict=True)
        ):
            base, start = scenario.bases[vehicle], leg - number
            model, own = base.model, range(leg, leg := leg + len(stops) + 1)
            taken = slice(*taken_at.searchsorted([start, start + len(stops)]))
            sharp = nearest_m[taken] * model.sharp_speed_per_m
            photos["top_speed"][taken] = np.where(sharp < model.fastest, sharp, np.inf)
            photos["hovers"][taken] = model.hovers
            course, ends = write_course(
                scenario,
                base,
                first,
                self.stops,
                np.array(stops, np.int64),
                [self.legs[index] if flyable[index] else straight[index] for index in own],
                photos[taken],
                taken_at[taken] - start,
            )
            timing = model.time(course, base.pads(first))
            no_way_s, load = NO_WAY_S * np.cumsum(~flyable[own]), model.load(timing)
            done_s = np.r_[timing.departures_s[ends], timing.duration_s] + no_way_s
            load = load._replace(battery_s=load.battery_s + no_way_s[-1])
            timed.append(TimedTrip(base, first, timing, done_s, load))
        return timed

    @property
    def fits(self) -> bool:
        return all(trip.fits for trip in self.timed)

    @cached_property
    def queue_s(self) -> Floats:
        """Return the time that each drone loses by taking turns at its launch site."""
        flown_s = [trip.timing.duration_s for trip in self.timed] or [0]
        return queue_times_s(self.scenario.bases, float(np.mean(flown_s)))

    @cached_property
    def clock(self) -> tuple[Floats, Floats]:
        """Return when each stop is done, and by drone number when each drone last lands."""
        done_s, landed_s = np.zeros(len(self.stops)), np.zeros(self.scenario.settings.drones + 1)
        ready_s: dict[int, float] = {}
        for (vehicle, stops), trip, origin in zip(
            self.trips, self.timed, self.origins, strict=True
        ):
            drone = trip.base.drone
            start_s = ready_s.get(drone.number, self.queue_s[vehicle])
            start_s += self.scenario.driving.seconds([origin], [trip.base.launch]).item()
            done_s[list(stops)] = start_s + trip.done_s[:-1]
            landed_s[drone.number] = start_s + trip.done_s[-1]
            ready_s[drone.number] = start_s + trip.load.battery_s + drone.swap_s
        return done_s, landed_s

    @cached_property
    def first_covered_s(self) -> Floats:
        """Return when each goal is first covered, or infinity if it never is."""
        first_s = np.full(len(self.scenario.goals), np.inf)
        np.minimum.at(first_s, self.achieves.indices, self.clock[0][row_numbers(self.achieves)])
        return first_s

    def earliest(self, covers: sparse.csr_array) -> sparse.csr_array:
        """Return the entries of a table of stops x goals at which a goal is first covered."""
        done_s = self.clock[0][row_numbers(covers)]
        return keep_entries(covers, done_s <= self.first_covered_s[covers.indices])

    @property
    def covered(self) -> Bools:
        return np.bincount(self.achieves.indices, minlength=len(self.scenario.goals)) > 0

    @property
    def total_s(self) -> float:
        return float(sum(trip.done_s[-1] for trip in self.timed))

    @cached_property
    def score(self) -> tuple[float, float]:
        """Return the shortfall, then the objective. Less is better."""
        goals, covered = self.scenario.goals, self.covered
        shortfall = np.maximum(self.scenario.quotas - goals.by_group(covered), 0).sum()
        if self.scenario.settings.objective == "latency":
            cost = float(goals.urgency[covered] @ self.first_covered_s[covered])
        elif self.scenario.settings.objective == "total":
            cost = self.total_s
        else:
            cost = self.clock[1].max()
        return round(float(shortfall), 6), float(cost + _TIE_BREAK * self.total_s)


def best_of(*routings: Routing) -> Routing:
    """Return the routing with the best score, preferring any that fits to any that does not."""
    return min(routings, key=lambda routing: (not routing.fits, routing.score))


def exit_points(scenario: Scenario, stops: Stops) -> Floats:
    """Return where the drone is when each stop is done."""
    exits, paths, lanes = stops.points.copy(), scenario.lanes.paths, stops.lanes != NO_LANE
    exits[lanes] = paths.vertices[paths.offsets[stops.lanes[lanes] + 1] - 1]
    return exits


def sequences(trips: Sequence[Trip], vehicles: int) -> list[list[int]]:
    """Return each vehicle's stops in the order made, across its trips."""
    return [[s for v, stops in trips if v == vehicle for s in stops] for vehicle in range(vehicles)]
