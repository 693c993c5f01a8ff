"""The route stage: from a survey to a routing that keeps every limit."""

from __future__ import annotations

from functools import partial

from missions.progress import Progress
from missions.route import published
from missions.route.methods import Methods
from missions.route.photos import with_centred_photos
from missions.route.refine import search_and_slide
from missions.route.rescue import with_missed_targets
from missions.route.router import Router
from missions.route.routing import Routing


def route(router: Router, methods: Methods, progress: Progress) -> Routing:
    survey, choosing = router.survey, partial(progress, "Choosing stops and routes")
    if not len(survey.stops):
        return Routing.among(survey, survey.stops, [], [])
    if methods.choose:
        routing = published.choose(router, methods.choose, choosing)
    else:
        routing = with_missed_targets(router, search_and_slide(router, choosing))
    if not len(routing.stops):
        return routing
    if methods.share:
        routing = published.share(router, routing, methods.share, partial(progress, "Sharing"))
    elif methods.choose:
        routing = published.share_by_search(router, routing)
    if methods.order and len(routing.stops):
        routing = published.order(router, routing, methods.order, partial(progress, "Ordering"))
    return with_centred_photos(routing)
