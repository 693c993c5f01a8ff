"""Choose which targets meet a quota, where each counts only once all its parts are shown."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from missions.route.router import Router
from missions.route.routing import Routing
from missions.see.scenario import Scenario
from planner.arrays import Bools

_EFFORT = 0.15


def choose_targets(scenario: Scenario) -> Scenario:
    """Return a scenario that asks for all the parts of some targets, and for none of the rest.

    A quota on the parts would be met by the cheap sides of many targets. So the search first meets
    it with one part standing for each whole target, and the targets that it takes are kept. In a
    replan, the targets that are half done come before them.
    """
    goals, settings = scenario.goals, scenario.settings
    targets, firsts, owners = np.unique(goals.targets, return_index=True, return_inverse=True)
    begun = goals.parts.done[targets] >= 0.5
    if (len(targets) == len(owners) and not begun.any()) or not (
        settings.coverage or settings.sample
    ):
        return scenario
    stops = np.bincount(scenario.stops.covers.indices, minlength=len(goals))[: len(owners)]
    can_be_whole = np.minimum.reduceat(stops, firsts) > 0
    weights = np.add.reduceat(goals.weights[: len(owners)], firsts)
    # The part that the fewest stops show says most about what the whole target would cost.
    deputies = np.lexsort([stops, owners])[firsts]
    proxy = goals.set_aside(~np.isin(np.arange(len(owners)), deputies[can_be_whole]))
    proxy = replace(proxy, weights=proxy.weights.copy())
    proxy.weights[deputies] = weights
    taken = _search(replace(scenario, goals=proxy))[deputies]

    away_m = KDTree([base.gate for base in scenario.bases]).query(goals.points[firsts])[0]
    chosen, held = np.zeros(len(targets), bool), np.zeros(len(goals.asked))
    for target in np.lexsort([away_m, -weights, ~taken, ~begun]).tolist():
        group = goals.groups[firsts[target]]
        if can_be_whole[target] and held[group] < goals.asked[group] - 1e-9:
            chosen[target] = True
            held[group] += weights[target]
    goals = replace(goals.set_aside(~chosen[owners]), asked=np.maximum(goals.asked, held))
    return replace(scenario, goals=goals)


def _search(scenario: Scenario) -> Bools:
    """Return the goals that a short search covers."""
    if not len(scenario.stops):
        return scenario.stops.covered
    trips = Router(scenario).search(scenario.stops, None, effort=_EFFORT * scenario.settings.effort)
    return Routing.among(scenario, scenario.stops, trips).covered
