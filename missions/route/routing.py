"""Trips through stops, measured on the legs that would really be flown."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from missions.airspace.pace import Pace
from missions.airspace.paths import Paths
from missions.fleet.bases import Base
from missions.see.aim import Shot
from missions.see.stops import NO_LANE, Stops, only, row_numbers, table
from missions.see.survey import Survey
from planner import Trip
from planner.arrays import Bools, Floats

_TIE_BREAK = 1e-3
"""What a second in the air counts for under the objectives that do not minimise it."""


class Tour(NamedTuple):
    """One sortie's way: a leg into each stop, then a leg home."""

    base: Base
    first: bool
    """Whether it is its drone's first."""
    stops: tuple[int, ...]
    legs: list[Floats]
    done_s: Floats
    """From its start until each stop is done, then until it has landed."""

    @property
    def spare_s(self) -> float:
        return self.base.limit_s(self.first) - float(self.done_s[-1])


@dataclass(frozen=True, eq=False)
class Routing:
    """`trips` visit every one of `stops`. A trip's vehicle is an index into the survey's bases."""

    survey: Survey
    stops: Stops
    trips: tuple[Trip, ...]
    shots: tuple[Shot, ...] | None = None
    """None until the photos are aimed."""

    @classmethod
    def among(
        cls,
        survey: Survey,
        pool: Stops,
        trips: Iterable[Trip],
        shots: Iterable[Shot] | None = None,
    ) -> Routing:
        """The routing of `trips` through a `pool` of stops, which it need not use up."""
        trips = list(trips)
        used = [stop for trip in trips for stop in trip.stops]
        number = {stop: index for index, stop in enumerate(used)}
        renumbered: list[Trip] = []
        for vehicle, base in enumerate(survey.bases):
            own = [trip.stops for trip in trips if trip.vehicle == vehicle]
            homeward = [] if base.origin is None else own[:1] or [()]
            own = homeward + [stops for stops in own[len(homeward) :] if stops]
            renumbered += [Trip(vehicle, tuple(number[stop] for stop in stops)) for stops in own]
        stops = pool[np.array(used, np.int64)]
        if shots is None:
            return cls(survey, stops, tuple(renumbered))
        kept = tuple(shot._replace(stop=number[shot.stop]) for shot in shots if shot.stop in number)
        photos = np.bincount([shot.stop for shot in kept], minlength=len(used)).astype(float)
        return cls(survey, replace(stops, photos=photos), tuple(renumbered), kept)

    def rerouted(self, trips: Iterable[Trip]) -> Routing:
        return Routing.among(self.survey, self.stops, trips, self.shots)

    def only(self, kept: Bools) -> Routing:
        trips = (Trip(v, tuple(stop for stop in stops if kept[stop])) for v, stops in self.trips)
        return self.rerouted(trips)

    @cached_property
    def shots_at(self) -> dict[int, list[Shot]]:
        grouped = defaultdict(list)
        for shot in self.shots or ():
            grouped[shot.stop].append(shot)
        return grouped

    @cached_property
    def achieves(self) -> sparse.csr_array:
        """Stops x goals: what is in view, or once the photos are aimed, what is in them."""
        covers, points = self.stops.covers, len(self.survey.goals.points)
        if self.shots is None:
            return covers
        shown = table([shot.shows for shot in self.shots], covers.shape[1])
        errands = covers.indices >= points
        taken_at = np.array([shot.stop for shot in self.shots], np.int64)
        rows = np.r_[taken_at[row_numbers(shown)], row_numbers(covers)[errands]]
        columns = np.r_[shown.indices, covers.indices[errands]]
        return sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), covers.shape)

    @cached_property
    def tours(self) -> list[Tour]:
        survey, exits = self.survey, exit_points(self.survey, self.stops)
        firsts = [i == 0 or self.trips[i - 1][0] != trip[0] for i, trip in enumerate(self.trips)]
        starts, ends = [np.empty((0, 3))], [np.empty((0, 3))]
        for (vehicle, stops), first in zip(self.trips, firsts, strict=True):
            starts += [survey.bases[vehicle].start(first), exits[list(stops)]]
            ends += [self.stops.points[list(stops)], survey.bases[vehicle].gate]
        paths = survey.airspace.legs(np.vstack(starts), np.vstack(ends))
        legs, tours = (paths[index] for index in range(len(paths))), []
        stays = {base.pace: stay_s(survey, self.stops, base.pace) for base in survey.bases}
        for (vehicle, stops), first in zip(self.trips, firsts, strict=True):
            base, own = survey.bases[vehicle], [next(legs) for _ in range(len(stops) + 1)]
            flying_s = Paths.of(own).seconds(base.pace, survey.airspace.frame)
            staying_s = np.r_[stays[base.pace][list(stops)], base.descent_s]
            climb_s = 0 if first and base.origin is not None else base.climb_s
            tours.append(Tour(base, first, stops, own, climb_s + np.cumsum(flying_s + staying_s)))
        return tours

    @cached_property
    def clock(self) -> tuple[Floats, Floats]:
        """When each stop is done, and when each drone has landed for the last time."""
        done_s, landed_s = np.zeros(len(self.stops)), np.zeros(len(self.survey.bases))
        for (vehicle, stops), tour in zip(self.trips, self.tours, strict=True):
            swapped_s = landed_s[vehicle] + tour.base.drone.swap_s
            start_s = self.survey.handicaps_s[vehicle] if tour.first else swapped_s
            done_s[list(stops)] = start_s + tour.done_s[:-1]
            landed_s[vehicle] = start_s + tour.done_s[-1]
        return done_s, landed_s

    @cached_property
    def first_covered_s(self) -> Floats:
        first_s = np.full(len(self.survey.goals), np.inf)
        np.minimum.at(first_s, self.achieves.indices, self.clock[0][row_numbers(self.achieves)])
        return first_s

    def earliest(self, covers: sparse.csr_array) -> sparse.csr_array:
        """Of a table of stops x goals, the entries at which a goal is first covered."""
        done_s = self.clock[0][row_numbers(covers)]
        return only(covers, done_s <= self.first_covered_s[covers.indices])

    @property
    def covered(self) -> Bools:
        return np.bincount(self.achieves.indices, minlength=len(self.survey.goals)) > 0

    @property
    def total_s(self) -> float:
        return float(sum(tour.done_s[-1] for tour in self.tours))

    @cached_property
    def score(self) -> tuple[float, float]:
        """The shortfall, then the objective. Less is better."""
        goals, covered = self.survey.goals, self.covered
        shortfall = np.maximum(self.survey.quotas - goals.by_group(covered), 0).sum()
        if self.survey.settings.objective == "latency":
            cost = float(goals.urgency[covered] @ self.first_covered_s[covered])
        elif self.survey.settings.objective == "total":
            cost = self.total_s
        else:
            cost = self.clock[1].max()
        return round(float(shortfall), 6), float(cost + _TIE_BREAK * self.total_s)


def exit_points(survey: Survey, stops: Stops) -> Floats:
    """Where the drone is when each stop is done."""
    exits, paths, lanes = stops.points.copy(), survey.lanes.paths, stops.lanes != NO_LANE
    exits[lanes] = paths.vertices[paths.offsets[stops.lanes[lanes] + 1] - 1]
    return exits


def hover_s(survey: Survey, stops: Stops) -> Floats:
    return survey.settings.stop_time + survey.settings.photo_time * stops.photos


def stay_s(survey: Survey, stops: Stops, pace: Pace) -> Floats:
    """From arriving at each stop until it is done: the hover, then any lane."""
    lanes_s = survey.lanes.paths.seconds(survey.lanes.pace(pace), survey.airspace.frame)
    return np.asarray(hover_s(survey, stops) + np.r_[lanes_s, 0][stops.lanes])


def sequences(trips: Sequence[Trip], vehicles: int) -> list[list[int]]:
    """Each vehicle's stops in the order made, across its trips."""
    return [[s for v, stops in trips if v == vehicle for s in stops] for vehicle in range(vehicles)]
