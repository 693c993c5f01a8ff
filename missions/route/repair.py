"""Routings whose sorties overrun a battery or a flight file, brought within them."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from missions.route.refine import Freedom, refine
from missions.route.router import Caution, Router
from missions.route.routing import NO_WAY_S, Routing, TimedTrip, best_of
from planner import Trip

_SEARCHES = 4
_SEARCH_EFFORT, _REFINE_EFFORT = 0.08, 0.15
_CAUTION_S, _CAUTION = 1.0, 0.002
"""A first try keeps this much in hand: seconds on each new leg, or a share of a limit."""


def repair(router: Router, routing: Routing, rng: np.random.Generator, freedom: Freedom) -> Routing:
    """Share the same stops again until each sortie fits.

    Each search starts from the true times of the last answer, so only its new legs can surprise.
    """
    effort, model = router.scenario.settings.effort, router.scenario.bases[0].model
    caution, drafts = Caution(_CAUTION_S + model.corner_s / 2), [routing]
    while not (routing.fits or router.interrupted or len(drafts) > _SEARCHES):
        pool = replace(routing.stops, covers=routing.achieves)
        trips = router.search(pool, routing, caution, effort=_SEARCH_EFFORT * effort)
        routing = routing.rerouted(trips)
        if not routing.fits:
            routing = refine(routing, _REFINE_EFFORT * effort, rng, freedom, cool=True)
        too_full = max(trip.load.file_share for trip in routing.timed) - 1 if routing.trips else 0
        file_share = caution.file_share + (too_full + _CAUTION if too_full > 0 else 0)
        caution = Caution(2 * caution.leg_s, min(file_share, 0.5))
        drafts.append(routing)
    # A search may have given up goals or added sorties, where cutting a draft loses less.
    return best_of(*map(split, dict.fromkeys([routing, min(drafts, key=lambda d: d.score)])))


def split(routing: Routing) -> Routing:
    """Cut each trip that does not fit into sorties, keeping its order, after Prins (2004).

    What no sortie can hold is left out, and so are the sorties that no battery is left for.
    """
    caution = 0.0
    while not routing.fits:
        trips = [
            part
            for trip, timed in zip(routing.trips, routing.timed, strict=True)
            for part in ([trip] if timed.fits else _split_trip(routing, trip, timed, caution))
        ]
        draft, caution = routing.rerouted(trips), 2 * caution + _CAUTION
        if draft.fits or caution > 1:
            return _within_batteries(draft)
    return routing


def _split_trip(routing: Routing, trip: Trip, timed: TimedTrip, caution: float) -> list[Trip]:
    """Return the shortest path through the places where a cut could fall."""
    base, vehicle, airborne = timed.base, trip.vehicle, timed.timing.pads[0] is None
    homeward = [Trip(vehicle, ())] * (base.origin is not None)
    singles = routing.rerouted([*homeward, *(Trip(vehicle, (stop,)) for stop in trip.stops)])
    alone = [t for (v, own), t in zip(singles.trips, singles.timed, strict=True) if own]
    possible = np.array([single.fits for single in alone], bool)
    if not possible.all():
        return _without(routing, trip, possible, airborne, caution)
    out_s = np.array([single.done_s[0] for single in alone])
    home_s = np.array([single.done_s[1] for single in alone]) - out_s
    done_s, count = timed.done_s[:-1], len(alone)
    shares = np.cumsum([0, *base.model.file_share(singles.stops.photos) + 1e-9])
    shares *= timed.load.file_share / (shares[-1] or 1)
    battery = (timed.load.battery_s % NO_WAY_S) / timed.timing.duration_s * (1 + caution)

    def durations_s(first: int, lead_s: float, limit_s: float) -> np.ndarray:
        total_s = lead_s + done_s[first:] + home_s[first:]
        fits = battery * total_s <= limit_s
        fits &= (shares[first + 1 :] - shares[first]) * (1 + caution) <= 1
        return np.where(fits, total_s, np.inf)

    begun = 0
    if airborne:
        begun = (
            np.flatnonzero(np.isfinite(durations_s(0, 0, base.limit_s(True)))).max(initial=-1) + 1
        )
    cost, cut_before = np.full(count + 1, np.inf), np.zeros(count + 1, np.int64)
    cost[begun] = 0
    for first in range(begun, count):
        sorties_s = durations_s(first, out_s[first] - done_s[first], base.limit_s(False))
        sorties_s[0] = out_s[first] + home_s[first]
        through = cost[first] + sorties_s + base.drone.swap_s
        better = np.flatnonzero(through < cost[first + 1 :])
        cost[first + 1 + better], cut_before[first + 1 + better] = through[better], first
    cuts = [count]
    while cuts[0] > begun:
        cuts.insert(0, int(cut_before[cuts[0]]))
    return [Trip(vehicle, trip.stops[a:b]) for a, b in pairwise([0] * airborne + cuts)]


def _without(
    routing: Routing, trip: Trip, kept: np.ndarray, airborne: bool, caution: float
) -> list[Trip]:
    """Split a trip less the stops that even a sortie of their own could not make."""
    stops = tuple(np.compress(kept, trip.stops).tolist())
    if not stops:
        return [Trip(trip.vehicle, ())]
    homeward = [Trip(trip.vehicle, ())] * (not airborne)
    shorter = routing.rerouted([*homeward, Trip(trip.vehicle, stops)])
    (timed,) = [t for (_, own), t in zip(shorter.trips, shorter.timed, strict=True) if own]
    return _split_trip(routing, Trip(trip.vehicle, stops), timed, caution)


def _within_batteries(routing: Routing) -> Routing:
    """Keep, of each drone's sorties, as many as it has batteries for: those that show most."""
    bases, weights = routing.scenario.bases, routing.achieves @ routing.scenario.goals.weights
    worth = [
        np.inf if timed.timing.pads[0] is None else weights[list(trip.stops)].sum()
        for trip, timed in zip(routing.trips, routing.timed, strict=True)
    ]
    kept = []
    for vehicle, base in enumerate(bases):
        own = [index for index, trip in enumerate(routing.trips) if trip.vehicle == vehicle]
        kept += sorted(own, key=lambda index: -worth[index])[: base.drone.batteries]
    if len(kept) == len(routing.trips):
        return routing
    return routing.rerouted(routing.trips[index] for index in sorted(kept))
