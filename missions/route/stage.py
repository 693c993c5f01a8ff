"""Run the route stage, which turns a scenario into a routing that keeps every limit."""

from __future__ import annotations

from functools import partial

import numpy as np

from missions.progress import ROUTING, Progress
from missions.route import published
from missions.route.methods import Methods
from missions.route.photos import list_all_shown
from missions.route.refine import FREE, Freedom, refine
from missions.route.router import Router
from missions.route.routing import Routing, best_of
from missions.route.search import search_and_refine


def route(
    router: Router, methods: Methods, progress: Progress, start: Routing | None = None
) -> Routing:
    """Return the routing that the default search, or the published `methods`, find.

    Only the default search makes use of a `start`.
    """
    scenario, choosing = router.scenario, partial(progress, ROUTING)
    progress("Costing the legs", 0)
    if not len(scenario.stops):
        return Routing.among(scenario, scenario.stops, [], [])
    if methods.by_search:
        return search_and_refine(router, choosing, FREE, start)
    # The published methods route stops, so photos stay at the stops until those are in order.
    rng = np.random.default_rng(scenario.settings.seed)
    if methods.choose:
        routing = published.choose(router, methods.choose, choosing)
    else:
        routing = search_and_refine(router, choosing, Freedom(passing=False))
    if not len(routing.stops):
        return routing
    if methods.share:
        routing = published.share(router, routing, methods.share, partial(progress, "Sharing"))
    elif methods.choose:
        routing = published.share_by_search(router, routing, rng)
    if methods.order and len(routing.stops):
        routing = published.order(router, routing, methods.order, partial(progress, "Ordering"))
    # A patrol's photos stay at its stops, as it is they that must lie far apart.
    freedom = Freedom(stops=False, photos=scenario.settings.objective != "scatter")
    refined = refine(routing, scenario.settings.effort, rng, freedom)
    return best_of(refined, list_all_shown(routing))
