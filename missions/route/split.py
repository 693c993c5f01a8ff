"""Cut trips that do not fit into sorties that do, in the same order, after Prins (2004)."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from missions.route.routing import NO_WAY_S, Routing, TimedTrip
from planner import Trip
from planner.arrays import Floats

_CAUTION = 0.002
"""If a cut proves too tight, the next keeps at least this share of each limit in hand."""


def split(routing: Routing) -> Routing:
    """Return a routing whose trips are cut into sorties that fit their batteries and files.

    Stops that no sortie can hold are dropped, and so are sorties for which no battery is left.
    """
    caution, draft = 0.0, routing
    while not draft.fits and caution < 2:
        trips = [
            part
            for trip, timed in zip(routing.trips, routing.timed, strict=True)
            for part in ([trip] if timed.fits else _split_trip(routing, trip, timed, caution))
        ]
        draft, caution = routing.rerouted(trips), 2 * caution + _CAUTION
    return _drop_excess_sorties(draft)


def _split_trip(routing: Routing, trip: Trip, whole: TimedTrip, caution: float) -> list[Trip]:
    """Return the sorties of one trip, by the shortest path through the places for a cut."""
    base, vehicle, airborne = whole.base, trip.vehicle, whole.timing.pads[0] is None
    alone = _time_trips(routing, vehicle, [(stop,) for stop in trip.stops], airborne=False)
    stops = tuple(stop for stop, single in zip(trip.stops, alone, strict=True) if single.fits)
    if not stops:
        return [Trip(vehicle, ())]
    if len(stops) < len(trip.stops):
        alone = [single for single in alone if single.fits]
        (whole,) = _time_trips(routing, vehicle, [stops], airborne)
    out_s, back_s = np.array([single.done_s for single in alone]).T
    home_s, done_s = back_s - out_s, whole.done_s[:-1]
    shares = np.cumsum([0, *base.model.file_share(routing.stops.photos[list(stops)]) + 1e-9])
    shares *= (1 + caution) * whole.load.file_share / shares[-1]
    battery = (1 + caution) * (whole.load.battery_s % NO_WAY_S) / whole.timing.duration_s

    def durations_s(first: int, lead_s: float, limit_s: float) -> Floats:
        """Return the time of a sortie from stop `first` to each later one, or inf if too long."""
        total_s = lead_s + done_s[first:] + home_s[first:]
        fits = (battery * total_s <= limit_s) & (shares[first + 1 :] - shares[first] <= 1)
        return np.where(fits, total_s, np.inf)

    # A drone in the air makes as many stops as it can before it first lands.
    in_reach = np.isfinite(durations_s(0, 0, base.limit_s(True))) & airborne
    begun = int(np.flatnonzero(in_reach).max(initial=-1)) + 1
    cost, cut_before = np.full(len(stops) + 1, np.inf), np.zeros(len(stops) + 1, np.int64)
    cost[begun] = 0
    for first in range(begun, len(stops)):
        sorties_s = durations_s(first, out_s[first] - done_s[first], base.limit_s(False))
        sorties_s[0] = back_s[first]
        through = cost[first] + sorties_s + base.drone.swap_s
        better = np.flatnonzero(through < cost[first + 1 :])
        cost[first + 1 + better], cut_before[first + 1 + better] = through[better], first
    cuts = [len(stops)]
    while cuts[0] > begun:
        cuts.insert(0, int(cut_before[cuts[0]]))
    return [Trip(vehicle, stops[a:b]) for a, b in pairwise([0] * airborne + cuts)]


def _time_trips(
    routing: Routing, vehicle: int, orders: Sequence[tuple[int, ...]], airborne: bool
) -> list[TimedTrip]:
    """Time trips of one drone. Only if it is `airborne` does the first begin in the air."""
    trips = [Trip(vehicle, stops) for stops in (orders if airborne else [(), *orders])]
    trial = routing.rerouted(trips)
    return [timed for trip, timed in zip(trial.trips, trial.timed, strict=True) if trip.stops]


def _drop_excess_sorties(routing: Routing) -> Routing:
    """Keep, of each drone's sorties, as many as it has batteries for: those that show most."""
    bases, weights = routing.scenario.bases, routing.achieves @ routing.scenario.goals.weights
    worth = [
        np.inf if timed.timing.pads[0] is None else weights[list(trip.stops)].sum()
        for trip, timed in zip(routing.trips, routing.timed, strict=True)
    ]
    kept = []
    for crew in routing.scenario.crews:
        own = [index for index, trip in enumerate(routing.trips) if trip.vehicle in crew]
        kept += sorted(own, key=lambda index: -worth[index])[: bases[crew[0]].drone.batteries]
    if len(kept) == len(routing.trips):
        return routing
    return routing.rerouted(routing.trips[index] for index in sorted(kept))
