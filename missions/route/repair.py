"""Bring sorties that overrun a battery or a flight file within them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from missions.route.refine import Freedom, refine
from missions.route.router import Caution, Router
from missions.route.routing import Routing, best_of
from missions.route.split import split

_SEARCHES = 4
_SEARCH_EFFORT, _REFINE_EFFORT = 0.08, 0.15
_CAUTION_S, _CAUTION = 1.0, 0.002
"""A first try keeps this much in hand: seconds on each new leg, and a share of a full file."""


def repair(router: Router, routing: Routing, rng: np.random.Generator, freedom: Freedom) -> Routing:
    """Share the same stops again until each sortie fits.

    Each search starts from the true times of the last answer, so only its new legs can surprise.
    """
    effort, caution, drafts = router.scenario.settings.effort, _begin_caution(router), [routing]
    while not (routing.fits or router.interrupted or len(drafts) > _SEARCHES):
        routing = share_again(router, routing, caution)
        if not routing.fits:
            routing = refine(routing, _REFINE_EFFORT * effort, rng, freedom, cool=True)
        too_full = max(trip.load.file_share for trip in routing.timed) - 1 if routing.trips else 0
        file_share = caution.file_share + (too_full + _CAUTION if too_full > 0 else 0)
        caution = Caution(2 * caution.leg_s, min(file_share, 0.5))
        drafts.append(routing)
    # A search may have given up goals or added sorties, where cutting a draft loses less.
    return best_of(*map(split, dict.fromkeys([routing, min(drafts, key=lambda d: d.score)])))


def share_again(router: Router, routing: Routing, caution: Caution | None = None) -> Routing:
    """Share the same stops and photos among the drones by one short search."""
    pool, effort = replace(routing.stops, covers=routing.achieves), router.scenario.settings.effort
    caution = caution or _begin_caution(router)
    return routing.rerouted(router.search(pool, routing, caution, effort=_SEARCH_EFFORT * effort))


def _begin_caution(router: Router) -> Caution:
    return Caution(_CAUTION_S + router.scenario.bases[0].model.corner_s / 2)
