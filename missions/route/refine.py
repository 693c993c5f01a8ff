"""The default way to route: search among the viewpoints, slide the stops, and search again."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from missions.progress import Advance
from missions.route.fit import cut, fit
from missions.route.photos import with_photos, without_spare_stops
from missions.route.router import Router
from missions.route.routing import Routing, sequences
from missions.route.slide import log_uniform, slide
from missions.see.stops import Stops
from missions.see.survey import Survey
from planner import Trip

_FIRST_SHARE = 0.4
"""Of a time limit, and of the progress shown."""
_FIRST_EFFORT, _ROUND_EFFORT = 0.4, 0.12
_ROUNDS, _SWEEPS = 4, 90
_USUAL_STOPS = 150
"""With more stops than this, sliding gets fewer sweeps and there are fewer rounds."""
_VARIANTS = 12
_VARIANT_STEP = (0.02, 0.4)
"""Of the radius of sight."""


def search_and_slide(router: Router, advance: Advance) -> Routing:
    survey, settings = router.survey, router.survey.settings
    rng, began = np.random.default_rng(settings.seed), time.perf_counter()
    trips = router.search(
        survey.stops,
        None,
        effort=_FIRST_EFFORT * settings.effort,
        time_limit=settings.time_limit and _FIRST_SHARE * settings.time_limit,
        progress=lambda share: advance(_FIRST_SHARE * share),
    )
    best = _polished(router, survey.stops, trips, rng)
    tried = [best.stops]
    try:
        for share in _rounds(router, len(best.stops), began):
            advance(share)
            pool = reduce(add, [best.stops, *_alternatives(survey, best, tried, rng)])
            trips = router.search(pool, best, effort=_ROUND_EFFORT * settings.effort)
            rival = _polished(router, pool, trips, rng)
            tried = [*tried[-3:], rival.stops]
            best = min(best, rival, key=lambda routing: routing.score)
    except KeyboardInterrupt:
        router.interrupted = True
    return best


def _polished(router: Router, pool: Stops, trips: list[Trip], rng: np.random.Generator) -> Routing:
    """Trips slid, aimed and fitted: a routing that could be flown."""
    routing, effort = Routing.among(router.survey, pool, trips), router.survey.settings.effort
    if np.isinf(routing.total_s):  # Tolls are estimates, and some leg has no way after all.
        routing = cut(router, routing, sequences(routing.trips, len(router.survey.bases)))
    sweeps = 0 if router.interrupted else _SWEEPS * _thrift(len(routing.stops)) * effort**0.5

    def finished(draft: Routing) -> Routing:
        return fit(router, with_photos(without_spare_stops(draft), effort))

    slid = finished(slide(routing, int(np.ceil(sweeps)), rng))
    if slid.score[0] <= routing.score[0]:
        return slid
    # Sliding knows no battery, and can cost a sortie at its limit a stop.
    return min(slid, finished(routing), key=lambda rival: rival.score)


def _rounds(router: Router, stops: int, began: float) -> Iterator[float]:
    """Before each round, the share of the work that is done."""
    settings = router.survey.settings
    if settings.time_limit is None:
        rounds = int(np.ceil(_ROUNDS * _thrift(stops) * min(stops / 4, 1) * settings.effort**0.5))
        shares = np.linspace(_FIRST_SHARE, 1, rounds + 1)[1:] - (1 - _FIRST_SHARE) / (rounds + 1)
        yield from (share for share in shares.tolist() if not router.interrupted)
        return
    last = time.perf_counter()
    round_s = (last - began) / 2
    while not router.interrupted and last + round_s < began + settings.time_limit:
        yield (last - began) / settings.time_limit
        round_s, last = time.perf_counter() - last, time.perf_counter()


def _thrift(stops: int) -> float:
    return float(min(1, (_USUAL_STOPS / max(stops, 1)) ** 0.4))


def _alternatives(
    survey: Survey, best: Routing, tried: list[Stops], rng: np.random.Generator
) -> Iterator[Stops]:
    """Places near the best stops, those of other rounds, and the survey's own."""
    movable = np.flatnonzero(best.stops.movable)
    parents = best.stops[movable.repeat(np.ceil(_VARIANTS * _thrift(len(movable))).astype(int))]
    step_m = survey.radius_m * log_uniform(rng, _VARIANT_STEP, (len(parents), 1))
    xy = parents.points[:, :2] + step_m * rng.normal(size=(len(parents), 2))
    points = np.column_stack([xy, np.clip(parents.points[:, 2], *survey.airspace.limits(xy))])
    flyable = np.isfinite(points[:, 2]) & survey.airspace.in_the_open(xy)
    parents, points = parents[flyable], points[flyable]
    joined = survey.airspace.regions(points) == survey.airspace.regions(parents.points)
    parents, points = parents[joined], points[joined]
    yield replace(parents, points=points, covers=survey.sight.covers(points, parents.kits))
    yield from (stops[stops.movable] for stops in tried if stops is not best.stops)

    # Stops that overlap share their photos, which the estimate for a lone stop cannot know.
    alone = survey.sight.stops(best.stops.points[movable], best.stops.kits[movable]).photos.sum()
    sharing = best.stops.photos[movable].sum() / alone if alone else 1.0
    photos = survey.stops.photos
    yield replace(survey.stops, photos=np.maximum(sharing * photos, np.minimum(photos, 1)))
