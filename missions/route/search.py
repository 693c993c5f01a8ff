"""Route by the default way: search among the viewpoints, refine the paths, and search again."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from missions.fleet.bases import group_by_airspace
from missions.fleet.reach import find_admitted
from missions.progress import Advance
from missions.route.itinerary import reorder_sites
from missions.route.photos import aim_photos
from missions.route.refine import Freedom, refine
from missions.route.repair import repair, share_again
from missions.route.router import Router
from missions.route.routing import NO_WAY_S, Routing, best_of
from missions.route.split import split
from missions.see.aim import aim
from missions.see.stops import Stops, build_incidence, find_nearest_rows, keep_entries, row_numbers
from planner import Trip


class _Budget(NamedTuple):
    """A budget gives the efforts of the first search and its refining, and of each later round."""

    first_search: float
    first_refine: float
    rounds: int
    round_search: float
    round_refine: float


_USUAL = _Budget(first_search=0.3, first_refine=2, rounds=3, round_search=0.08, round_refine=0.4)
_FREE_STOPS = _Budget(
    first_search=0.7, first_refine=0.4, rounds=3, round_search=0.1, round_refine=0.3
)
"""Where stops cost nothing, the planner's costs are nearly true and it gets most of the work."""
_WARM = _Budget(first_search=0.05, first_refine=0.25, rounds=0, round_search=0, round_refine=0)
"""A warm start is mended by one short round."""
_FIRST_SHARE = 0.4
"""The first search has this share of a time limit, and of the progress shown."""
_USUAL_STOPS = 150
"""With more stops than this, there are fewer rounds and fewer variants."""
_FAR_EFFORT = 0.5
_VARIANTS = 8
_VARIANT_STEP = (0.02, 0.4)
"""A variant of a stop lies about these shares of the radius of sight away from it."""


def search_and_refine(
    router: Router, advance: Advance, freedom: Freedom, start: Routing | None = None
) -> Routing:
    """Return a routing that fits its batteries and flight files, made afresh or from a `start`."""
    scenario, settings = router.scenario, router.scenario.settings
    rng, began = np.random.default_rng(settings.seed), time.perf_counter()
    budget = _USUAL if scenario.bases[0].model.stop_s(np.ones(1)).any() else _FREE_STOPS
    budget = _WARM if start else budget
    tried: list[Stops] = []

    def search_from(routing: Routing, effort: float) -> Routing:
        known = replace(routing.stops, covers=routing.achieves)
        pool = reduce(add, [known, *_offer_alternatives(routing, tried, rng)])
        trips = router.search(pool, routing, effort=effort * settings.effort)
        return Routing.among(scenario, pool, trips, routing.shots, routing.ways)

    def complete(draft: Routing, effort: float, cool: bool) -> Routing:
        draft = aim_photos(draft, settings.effort)
        if draft.total_s >= NO_WAY_S:  # Surcharges are estimates, and some leg has no way.
            draft = split(draft)
        if not router.interrupted:
            draft = refine(draft, effort * settings.effort, rng, freedom, cool)
        draft = repair(router, draft, rng, freedom)
        return best_of(draft, reorder_sites(draft))

    if start:
        advance(0)
        first = search_from(start, budget.first_search)
    else:
        trips = router.search(
            scenario.stops,
            None,
            effort=budget.first_search * settings.effort,
            time_limit=settings.time_limit and _FIRST_SHARE * settings.time_limit,
            progress=lambda share: advance(_FIRST_SHARE * share),
        )
        first = Routing.among(scenario, scenario.stops, trips)
    best = None
    try:
        best = complete(first, budget.first_refine, cool=start is not None)
        best = best_of(best, start) if start else best
        best = best if router.interrupted else _add_far_targets(best, rng, freedom)
        for share in _pace_rounds(router, budget.rounds, len(best.stops), began):
            advance(share)
            rival = complete(search_from(best, budget.round_search), budget.round_refine, cool=True)
            if rival.score[0] > best.score[0] and not router.interrupted:
                rival = _add_far_targets(rival, rng, freedom)
                rival = best_of(rival, split(share_again(router, rival)))
            before, best = best, best_of(best, rival)
            tried = [*tried[-2:], (before if best is rival else rival).stops]
            if best is before and len(best.trips) == 1 and settings.time_limit is None:
                break  # With nothing to share out, later rounds would do no better.
    except KeyboardInterrupt:
        router.interrupted = True
    return best or complete(first, 0, cool=False)


def _pace_rounds(router: Router, usual: int, stops: int, began: float) -> Iterator[float]:
    """Yield, before each round, the share of the work that is done."""
    settings = router.scenario.settings
    if settings.time_limit is None or not usual:
        rounds = int(
            np.ceil(usual * _scale_to_size(stops) * min(stops / 4, 1) * settings.effort**0.5)
        )
        shares = np.linspace(_FIRST_SHARE, 1, rounds + 1)[1:] - (1 - _FIRST_SHARE) / (rounds + 1)
        yield from (share for share in shares.tolist() if not router.interrupted)
        return
    last = time.perf_counter()
    round_s = (last - began) / 3
    while not router.interrupted and last + round_s < began + settings.time_limit:
        yield (last - began) / settings.time_limit
        round_s, last = time.perf_counter() - last, time.perf_counter()


def _scale_to_size(stops: int) -> float:
    return float(min(1, (_USUAL_STOPS / max(stops, 1)) ** 0.4))


def _offer_alternatives(
    best: Routing, tried: list[Stops], rng: np.random.Generator
) -> Iterator[Stops]:
    """Yield stops that may take all that they see: the best's, some near them, and the rest."""
    scenario, stops = best.scenario, best.stops
    movable = np.flatnonzero(stops.movable)
    # Stops that overlap share their photos, which the estimate for a lone stop cannot know.
    alone = scenario.sight.stops(stops.points[movable], stops.payloads[movable]).photos
    sharing = stops.photos[movable].sum() / alone.sum() if alone.sum() else 1.0
    twins = stops[movable]
    if not scenario.bases[0].model.hovers:
        twins = replace(twins, photos=np.maximum(twins.photos, sharing * alone))
    yield twins
    yield _draw_variants(best, twins, rng)
    yield from (other[other.movable] for other in tried)
    others = scenario.stops
    yield replace(others, photos=np.maximum(sharing * others.photos, np.minimum(others.photos, 1)))
    if best.score[0]:
        yield _make_single_photo_stops(best)


def _draw_variants(best: Routing, parents: Stops, rng: np.random.Generator) -> Stops:
    scenario, bases = best.scenario, best.scenario.bases
    vehicles = np.array([v for v, stops in best.trips for _ in stops], np.int64)[best.stops.movable]
    each = int(np.ceil(_VARIANTS * _scale_to_size(len(parents)) ** 2))
    parents = parents[np.arange(len(parents)).repeat(each)]
    shortest, longest = np.log(_VARIANT_STEP)
    step_m = scenario.radius_m * np.exp(rng.uniform(shortest, longest, (len(parents), 1)))
    xy = parents.points[:, :2] + step_m * rng.normal(size=(len(parents), 2))
    points, joined = np.column_stack([xy, parents.points[:, 2]]), np.zeros(len(xy), bool)
    for airspace, own in group_by_airspace(bases).items():
        rows = np.flatnonzero(np.isin(vehicles.repeat(each), own))
        points[rows, 2] = np.clip(points[rows, 2], *airspace.limits(xy[rows]))
        rows = rows[np.isfinite(points[rows, 2]) & airspace.in_the_open(xy[rows])]
        joined[rows] = airspace.regions(points[rows]) == airspace.regions(parents.points[rows])
    parents, points = parents[joined], points[joined]
    allowed = parents.allowed & find_admitted(bases, points)
    covers = scenario.sight.covers(points, parents.payloads)
    return replace(parents, points=points, covers=covers, allowed=allowed)


def _make_single_photo_stops(best: Routing) -> Stops:
    """Return for each missed target a stop for it alone, as near to a launch site as any.

    At the edge of a battery's reach there is time for a photo, but not for all that a stop sees.
    """
    scenario, stops = best.scenario, best.scenario.stops
    goals = stops.covers.indices
    covers = keep_entries(
        stops.covers, (goals < len(scenario.goals.targets)) & ~best.covered[goals]
    )
    gates = KDTree([base.gate for base in scenario.bases])
    missed, nearest = find_nearest_rows(covers, gates.query(stops.points)[0][row_numbers(covers)])
    own = build_incidence(list(missed[:, None]), len(scenario.goals))
    return replace(stops[nearest], covers=own, photos=np.ones(len(missed)))


def _add_far_targets(best: Routing, rng: np.random.Generator, freedom: Freedom) -> Routing:
    """Add a sortie for each missed target that proves to be in reach once its path is refined.

    Estimates cannot tell at the edge of a battery's reach. The next search joins what it can.
    """
    if not best.score[0]:
        return best
    scenario, stops = best.scenario, _make_single_photo_stops(best)
    flown = Counter(trip.base.drone.number for trip in best.timed)
    spare = [flown[base.drone.number] < (base.drone.batteries or np.inf) for base in scenario.bases]
    away_m = cdist(stops.points, [base.gate for base in scenario.bases])
    away_m[~(stops.allowed & spare)] = np.inf
    rows = np.flatnonzero(np.isfinite(away_m.min(axis=1)))
    if not len(rows):
        return best
    homeward = [Trip(vehicle, ()) for vehicle in range(len(scenario.bases))]
    trips, landed_s = [], best.clock[1].copy()
    numbers = np.array([base.drone.number for base in scenario.bases])
    for row in rows.tolist():
        # Only the nearest site is likely to reach so far. Its drones take turns.
        nearest = np.flatnonzero(away_m[row] == away_m[row].min())
        vehicle = int(nearest[landed_s[numbers[nearest]].argmin()])
        drone = scenario.bases[vehicle].drone
        landed_s[drone.number] += drone.sortie_limit_s + drone.swap_s
        trips.append(Trip(vehicle, (row,)))
    far = Routing.among(scenario, stops, homeward + trips, aim(scenario.sight, stops, stops.covers))
    far = far.through(np.array([t.done_s[-1] < NO_WAY_S for t in far.timed for _ in t.done_s[1:]]))
    far = refine(far, _FAR_EFFORT * scenario.settings.effort, rng, freedom)
    first, added = len(best.stops), zip(far.trips, far.timed, strict=True)
    trips = [Trip(v, tuple(first + s for s in own)) for (v, own), timed in added if timed.fits]
    shots = [*(best.shots or ()), *(s._replace(stop=first + s.stop) for s in far.shots or ())]
    pool, ways = best.stops + far.stops, {**best.ways, **far.ways}
    return best_of(best, split(Routing.among(scenario, pool, [*best.trips, *trips], shots, ways)))
