"""Cool one run of the annealing in slices, and set its prices from exact times before each."""

from __future__ import annotations

from itertools import pairwise
from threading import Event
from typing import NamedTuple

import numpy as np

from missions.motion.course import PHOTO, Course
from missions.route.refine.anneal import MERGE, REFILL, anneal
from missions.route.refine.readback import Refined
from missions.route.refine.setup import Freedom, Part, build_state
from missions.route.router import RETURN_URGENCY
from missions.route.routing import Routing
from planner.arrays import Floats

HOT, WARM, _COLD = 0.04, 0.006, 0.0004
"""Temperatures are these shares of the time that it takes to fly the radius of sight."""
_SLICES = 10
_CENTRING_STEPS = 6
"""At the end, this many steps for each node do nothing but centre photos."""

_MIX = np.array([36, 16, 8, 6, 4, 20, 6, 2, 2])
"""The moves of `anneal` are drawn in these proportions."""
_MOVES = np.arange(len(_MIX))
_ALL_MOVES, _PATH_MOVES, _CENTRING = (
    np.cumsum(mix) / np.sum(mix) for mix in (_MIX, _MIX * (_MOVES <= MERGE), _MOVES == REFILL)
)


class _Prices(NamedTuple):
    """`_Prices` tune the annealing's costs, in which a second of the last drone to land costs 1."""

    node_by_temperature: float = 0.3
    """A node costs this share of the temperature, which keeps idle ones from multiplying."""
    node_by_photo_time: float = 0.02
    """A node also costs this share of the photo time, so that no photo is taken for nothing."""
    earliness: float = 20.0
    """A second's price falls by this exponent with the share by which its drone lands earlier."""
    least_second: float = 0.3
    full_file: float = 0.99
    """A sortie is penalised if it uses over this share of its file, or overruns its battery."""
    penalty_step: float = 0.3
    penalty_increase: float = 2.0
    penalty_decrease: float = 0.7
    most_penalties: tuple[float, float] = (5.0, 20.0)


_PRICES = _Prices()


class Run:
    """A `Run` is one annealing of one part of a routing.

    Making one loads the compiled code, which is best done where Ctrl-C can stop it.
    """

    def __init__(self, routing: Routing, part: Part, freedom: Freedom, seed: int) -> None:
        self._routing, self._part = routing, part
        self._state = build_state(routing, part, freedom, seed)
        self._mixes = (_ALL_MOVES, _CENTRING) if freedom.photos else (_PATH_MOVES, _PATH_MOVES)
        self._penalties = np.zeros((len(part.trips), 2))
        """Each sortie has one penalty on its seconds and one on its nodes."""
        anneal(self._state, _ALL_MOVES, 0, 1.0, 1.0)

    def cool(self, steps_per_node: float, hottest: float, stop: Event) -> dict[int, Refined]:
        """Anneal from the `hottest` temperature down, and return the courses by trip number."""
        state, scenario = self._state, self._routing.scenario
        nodes = int(state.sorties["count"].sum())
        unit_s = scenario.radius_m / scenario.bases[0].drone.speed
        for hot_s, cold_s in pairwise(unit_s * np.geomspace(hottest, _COLD, _SLICES + 1)):
            if not stop.is_set():
                self._set_prices(cold_s)
                anneal(state, self._mixes[0], int(steps_per_node * nodes / _SLICES), hot_s, cold_s)
        self._set_prices(unit_s * _COLD)
        anneal(state, self._mixes[1], _CENTRING_STEPS * nodes, unit_s * _COLD, unit_s * _COLD)
        order = np.argsort(state.duties["photo"], kind="stable")
        starts = state.duties["photo"][order].searchsorted(np.arange(state.window["photos"] + 1))
        duties = np.split(self._part.goals[order], starts)[1:]
        trips = self._part.trips.tolist()
        return {trip: Refined(self._course(sortie), duties) for sortie, trip in enumerate(trips)}

    def _course(self, sortie: int) -> Course:
        """Return a sortie as it stands, without the photos that have lost all their duties."""
        course = self._state.courses[sortie, : self._state.sorties["count"][sortie]]
        idle = course["action"] == PHOTO
        idle[idle] = self._state.lists["count"][course["photo"][idle]] == 0
        return np.compress(~idle, course)

    def _set_prices(self, temperature_s: float) -> None:
        """Price each sortie's seconds and nodes by the objective, and by what it has to spare."""
        scenario, sorties = self._routing.scenario, self._state.sorties
        landed_s, urgency = self._retime()
        drones = [self._routing.timed[trip].base.drone.number for trip in self._part.trips]
        prices: Floats = np.ones(len(drones))
        if self._state.urgent:
            prices *= RETURN_URGENCY * scenario.goals.urgency.mean()
        elif scenario.settings.objective != "total":
            prices = np.exp(_PRICES.earliness * (landed_s[drones] / landed_s.max() - 1))
            prices = np.maximum(prices, _PRICES.least_second)
        scale = prices + urgency[drones] / 2
        on_seconds, on_nodes = np.minimum(self._penalties, _PRICES.most_penalties).T
        node_s = _PRICES.node_by_temperature * temperature_s
        node_s += _PRICES.node_by_photo_time * scenario.settings.photo_time
        sorties["second_price"] = prices + scale * on_seconds
        sorties["item_price"] = scale * (node_s + on_nodes)

    def _retime(self) -> tuple[Floats, Floats]:
        """Time each sortie exactly, and bring its penalties, spare time and clock up to date.

        Return for each drone its last landing, and the urgency of all that it photographs.
        """
        routing, state = self._routing, self._state
        done_s, landed_s = routing.clock[0], routing.clock[1].copy()
        urgency = np.zeros(len(landed_s))
        for sortie, trip in reversed(list(enumerate(self._part.trips.tolist()))):
            before, course = routing.timed[trip], self._course(sortie)
            drone, stops = before.base.drone.number, routing.trips[trip].stops
            timing = before.base.model.time(course, before.timing.pads)
            now = before._replace(load=before.base.model.load(timing))
            over = np.array([now.spare_s < 0, now.load.file_share > _PRICES.full_file])
            self._penalties[sortie] *= np.where(
                over, _PRICES.penalty_increase, _PRICES.penalty_decrease
            )
            self._penalties[sortie] += _PRICES.penalty_step * over
            state.sorties["spare_s"][sortie] = now.spare_s * timing.duration_s / now.load.battery_s
            state.sorties["later_urgency"][sortie] = urgency[drone]
            taken = course["action"] == PHOTO
            start_s = done_s[stops[0]] - before.done_s[0] if stops else 0
            state.lists["clock_s"][course["photo"][taken]] = start_s + timing.times_s[taken]
            urgency[drone] += state.lists["urgency"][course["photo"][taken]].sum()
            landed_s[drone] += timing.duration_s - before.timing.duration_s
        return landed_s, urgency
