"""Sets the annealing up for a routing, runs it on both cores, and reads the routing back."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from threading import Event
from typing import NamedTuple

import numpy as np

from missions.motion.course import BEND, NODE, PHOTO, Course
from missions.motion.timing import blank_timetable
from missions.route.refine.anneal import MERGE, REFILL, anneal
from missions.route.refine.readback import Refined, read_routing
from missions.route.refine.state import DUTY, PHOTO_DUTIES, SEAT, SORTIE, WINDOW, State, Trial
from missions.route.refine.window import MOST_CORNERS
from missions.route.router import RETURN_URGENCY
from missions.route.routing import NO_WAY_S, Routing, best_of
from missions.see.stops import incidence_table, row_numbers
from planner.arrays import Floats, Ints
from planner.cores import usable_cores
from planner.search.compiled import METER, NONE, record

_MIX = np.array([36, 16, 8, 6, 4, 20, 6, 2, 2])
"""The moves of `anneal` are drawn in these proportions."""
_PATH_MIX = _MIX * (np.arange(len(_MIX)) <= MERGE)
_CENTRING = np.arange(len(_MIX)) == REFILL
_HOT, _WARM, _COLD = 0.04, 0.006, 0.0004
"""Temperatures are these shares of the time that it takes to fly the radius of sight."""
_ITEM_PRICE = 0.3
"""A node costs this share of the temperature, which keeps idle ones from breeding."""
_LEAST_ITEM_PRICE = 0.02
"""It also costs this share of the photo time, so that no photo is taken for nothing."""
_STEPS_PER_NODE, _USUAL_NODES = 1200, 150
"""A routing of more nodes than usual gets fewer steps for each."""
_USUAL_DUTIES = 25
"""A step takes twice as long when a photo has this many duties."""
_SLICES = 10
_PART_NODES = 400
_TIGHT_SHARE = 0.99
"""A sortie that uses more of its file, or overruns its battery, has its prices raised."""


class Freedom(NamedTuple):
    """What refining may change, beside the bends between stops."""

    stops: bool = True
    """Whether the path may leave the stops."""
    photos: bool = True
    """Whether photos may be moved, turned, added and dropped."""
    passing: bool = True
    """Whether photos may lie between waypoints, if they are taken on the move."""


FREE = Freedom()


def refine(
    routing: Routing,
    effort: float,
    rng: np.random.Generator,
    freedom: Freedom = FREE,
    cool: bool = False,
) -> Routing:
    """Move waypoints and photos so as to shorten a routing, which goes on showing all that it must.

    A `cool` run starts at a low temperature, which keeps the routing's shape.
    """
    if not len(routing.stops) or routing.total_s >= NO_WAY_S:
        return routing
    sizes = np.array([len(trip.timing.course) for trip in routing.timed])
    parts, owners = _share_out(routing, sizes, rng), _assign_duties(routing)
    # A routing that is not shared out is annealed twice, and the better result is kept.
    runs = [
        _Run(routing, part, owners, len(parts), freedom, int(rng.integers(2**63)))
        for part in (parts if len(parts) > 1 else parts * 2)
    ]
    duties = (owners != NONE).sum() / max(len(routing.shots or ()), 1)
    thrift = min(1, (_USUAL_NODES / sizes.sum()) ** 0.5) / (1 + duties / _USUAL_DUTIES)
    steps, stop = effort * _STEPS_PER_NODE * thrift, Event()
    runs[0].compile()
    with ThreadPoolExecutor(usable_cores()) as threads:
        try:
            heat = _WARM if cool else _HOT
            results = list(threads.map(lambda run: run.cool(steps, heat, stop), runs))
        finally:
            stop.set()
    if len(parts) > 1:
        return read_routing(routing, {k: v for result in results for k, v in result.items()})
    return best_of(*(read_routing(routing, result) for result in results))


def _share_out(routing: Routing, sizes: Ints, rng: np.random.Generator) -> list[Ints]:
    """Group the trips, by their bearing from the middle, into parts that are annealed apart."""
    count = min(2 * round(sizes.sum() / _PART_NODES / 2), len(sizes))
    if count < 2:
        return [np.arange(len(sizes))]
    courses = [trip.timing.course for trip in routing.timed]
    middles = np.array([course["x"].mean() + 1j * course["y"].mean() for course in courses])
    order = np.argsort(np.angle((middles - middles.mean()) * np.exp(2j * np.pi * rng.random())))
    part = (sizes[order].cumsum() - sizes[order] / 2) * count // sizes.sum()
    return [np.sort(order[part == number]) for number in np.unique(part)]


def _assign_duties(routing: Routing) -> Ints:
    """Return for each point the nearest shot that shows it, or under latency the earliest."""
    scenario, shots = routing.scenario, routing.shots or ()
    shows = incidence_table([shot.shows for shot in shots], len(scenario.goals.points))
    rows = row_numbers(shows)
    stops = np.array([shot.stop for shot in shots], np.int64)[rows]
    rank = routing.clock[0][stops]
    if scenario.settings.objective != "latency":
        offsets = scenario.goals.points[shows.indices] - routing.stops.points[stops]
        rank = np.linalg.norm(offsets, axis=1)
    owners, order = np.full(shows.shape[1], NONE), np.argsort(-rank, kind="stable")
    owners[shows.indices[order]] = rows[order]
    return owners


class _Run:
    """The annealing of some of a routing's trips."""

    def __init__(
        self,
        routing: Routing,
        trips: Ints,
        owners: Ints,
        parts: int,
        freedom: Freedom,
        seed: int,
    ) -> None:
        self.routing, self.trips = routing, trips
        self.timed = [routing.timed[trip] for trip in trips]
        scenario, courses = routing.scenario, [trip.timing.course for trip in self.timed]
        shots = np.concatenate([own["photo"][own["action"] == PHOTO] for own in courses])
        self.goals = np.flatnonzero(np.isin(owners, shots) | ((owners == NONE) & (parts == 1)))
        fixed = scenario.viewpoints_given or not freedom.photos
        self.mixes = (_MIX, _CENTRING) if freedom.photos else (_PATH_MIX, _PATH_MIX)
        rows = np.zeros((len(courses), 2 * max(map(len, courses)) + 60), NODE)
        for row, course in zip(rows, courses, strict=True):
            row[: len(course)] = course
            photos, bends = row["action"] == PHOTO, row["action"] == BEND
            row["photo"][photos] = shots.searchsorted(row["photo"][photos])
            row["pinned"] |= (photos & fixed) | (
                bends & (row["photo"] != NONE) & (not freedom.stops)
            )
        self.state = self._build_state(rows, parts, seed)
        sorties = self.state.sorties
        sorties["count"], sorties["adds_photos"] = [len(course) for course in courses], not fixed
        sorties["at_corners"] = sorties["hovers"] | (not freedom.passing)
        held = owners[self.goals]
        self._link_duties(np.where(held == NONE, NONE, shots.searchsorted(held)))
        self.penalties = np.zeros((len(trips), 2))
        """Each sortie has one on its seconds and one on its nodes."""

    def compile(self) -> None:
        """Load the compiled code in this thread, where Ctrl-C can stop it."""
        anneal(self.state, _running_shares(_MIX), 0, 1.0, 1.0)

    def cool(self, steps_per_node: float, hot: float, stop: Event) -> dict[int, Refined]:
        """Anneal in slices, with new prices for each, and at last centre the photos."""
        scenario, state = self.routing.scenario, self.state
        nodes = int(state.sorties["count"].sum())
        unit_s = scenario.radius_m / self.timed[0].base.drone.speed
        for hot_s, cold_s in pairwise(unit_s * np.geomspace(hot, _COLD, _SLICES + 1)):
            if not stop.is_set():
                self._set_prices(cold_s)
                steps = int(steps_per_node * nodes / _SLICES)
                anneal(state, _running_shares(self.mixes[0]), steps, hot_s, cold_s)
        self._set_prices(unit_s * _COLD)
        anneal(state, _running_shares(self.mixes[1]), 6 * nodes, unit_s * _COLD, unit_s * _COLD)
        owners = state.duties["photo"]
        order = np.argsort(owners, kind="stable")
        starts = owners[order].searchsorted(np.arange(state.window["photos"] + 1))
        duties = np.split(self.goals[order], starts)[1:]
        return {int(trip): Refined(self._course(k), duties) for k, trip in enumerate(self.trips)}

    def _course(self, sortie: int) -> Course:
        course = self.state.courses[sortie, : self.state.sorties["count"][sortie]]
        idle = course["action"] == PHOTO
        idle[idle] = self.state.lists["count"][course["photo"][idle]] == 0
        return np.compress(~idle, course)

    def _set_prices(self, temperature_s: float) -> None:
        """Time each sortie exactly, and price its seconds and nodes by what it has to spare."""
        routing, state, settings = self.routing, self.state, self.routing.scenario.settings
        landed_s, drones = routing.clock[1].copy(), [routing.trips[t].vehicle for t in self.trips]
        later = np.zeros(len(landed_s))
        for sortie in reversed(range(len(self.trips))):
            trip, course, drone = self.timed[sortie], self._course(sortie), drones[sortie]
            timing = trip.base.model.time(course, trip.timing.pads)
            now = trip._replace(load=trip.base.model.load(timing))
            tight = np.array([now.spare_s < 0, now.load.file_share > _TIGHT_SHARE])
            self.penalties[sortie] = np.where(tight, 2, 0.7) * self.penalties[sortie] + 0.3 * tight
            state.sorties["spare_s"][sortie] = now.spare_s * timing.duration_s / now.load.battery_s
            landed_s[drone] += timing.duration_s - trip.timing.duration_s
            photos = course["photo"][course["action"] == PHOTO]
            stops = list(routing.trips[self.trips[sortie]].stops)
            start_s = routing.clock[0][stops[0]] - trip.done_s[0] if stops else 0
            state.lists["clock_s"][photos] = start_s + timing.times_s[course["action"] == PHOTO]
            state.sorties["later_urgency"][sortie] = later[drone]
            later[drone] += state.lists["urgency"][photos].sum()
        prices: Floats = np.ones(len(drones))
        if state.urgent:
            prices *= RETURN_URGENCY * routing.scenario.goals.urgency.mean()
        elif settings.objective != "total":  # The last drone to land matters most.
            prices = np.maximum(np.exp(20 * (landed_s[drones] / landed_s.max() - 1)), 0.3)
        scale = prices + later[drones] / 2
        state.sorties["second_price"] = prices + scale * np.minimum(self.penalties[:, 0], 5)
        item_s = _ITEM_PRICE * temperature_s + _LEAST_ITEM_PRICE * settings.photo_time
        state.sorties["item_price"] = scale * (item_s + np.minimum(self.penalties[:, 1], 20))

    def _build_state(self, rows: Course, parts: int, seed: int) -> State:
        scenario, models = self.routing.scenario, [trip.base.model for trip in self.timed]
        goals, view, width = scenario.goals, scenario.sight.arrays, rows.shape[1]
        sorties = np.zeros(len(models), SORTIE)
        sorties["payload"] = [
            scenario.sight.payload_of(self.routing.trips[t][0]) for t in self.trips
        ]
        for name in ("sharp_speed_per_m", "fastest", "hovers"):
            sorties[name] = [getattr(model, name) for model in models]
        sorties["sharp_speed_per_m"][sorties["hovers"]] = np.inf
        urgent, duties = scenario.settings.objective == "latency", np.zeros(len(self.goals), DUTY)
        duties["group"], duties["weight"] = goals.groups[self.goals], goals.weights[self.goals]
        duties["urgency"] = goals.urgency[self.goals] * urgent
        rng = record(METER)
        rng["dice"] = seed
        trial = Trial(
            corners=np.zeros(MOST_CORNERS, NODE),
            changed=np.zeros(MOST_CORNERS, np.int64),
            heirs=np.zeros(MOST_CORNERS, np.int64),
            riders=np.zeros(width, NODE),
            seats=np.zeros(width, SEAT),
            order=np.zeros(width, np.int64),
            course=np.zeros(width, NODE),
            timetable=blank_timetable(width),
            transfers=np.zeros((3 * len(duties) + 8, 2), np.int64),
        )
        serves = np.ascontiguousarray(view.serves[:, self.goals])
        return State(
            air=(scenario.airspace.arrays,),
            sight=view._replace(goals=view.goals[self.goals], serves=serves),
            crafts=np.array([model.craft for model in models]),
            sorties=sorties,
            courses=rows,
            photos=np.zeros(rows.size, NODE),
            lists=np.zeros(rows.size, PHOTO_DUTIES),
            duties=duties,
            surplus=(goals.by_group(self.routing.covered) - goals.asked) / parts,
            window=record(WINDOW),
            trial=trial,
            rng=rng,
            radius_m=float(scenario.radius_m),
            urgent=urgent,
        )

    def _link_duties(self, owners: Ints) -> None:
        state, (duties, lists) = self.state, (self.state.duties, self.state.lists)
        lists["sortie"] = lists["first"] = duties["before"] = duties["after"] = NONE
        sorties, places = np.nonzero(state.courses["action"] == PHOTO)
        photos = state.courses[sorties, places]
        state.photos[photos["photo"]], lists["sortie"][photos["photo"]] = photos, sorties
        state.window["photos"], duties["photo"] = len(photos), owners
        held = np.flatnonzero(owners != NONE)
        held = held[np.argsort(owners[held], kind="stable")]
        same = owners[held[1:]] == owners[held[:-1]]
        duties["after"][held[:-1][same]] = held[1:][same]
        duties["before"][held[1:][same]] = held[:-1][same]
        lists["first"][owners[held[::-1]]] = held[::-1]
        lists["count"] = np.bincount(owners[held], minlength=len(lists))
        lists["urgency"] = np.bincount(owners[held], duties["urgency"][held], len(lists))


def _running_shares(weights: Sequence[float] | Floats) -> Floats:
    return np.asarray(np.cumsum(weights) / np.sum(weights))
