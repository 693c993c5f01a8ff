"""Solve the photo-modified TSP by the greedy heuristic of Çal 2017, 3.3.

Reading: node 0 counts as covered, since the tour starts there, although equation 22 has it
photographed. The set cover knows nothing of the tour, so expect the thesis's gaps of 16 to 111 %.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Floats, Ints
from planner.dense.single_tour import build_single_tour
from planner.methods.photo.christofides import christofides
from planner.methods.photo.lower_bound import lower_bound
from planner.methods.photo.set_cover import SetCover
from planner.problem import Problem
from planner.run import Run
from planner.slices import Steps, run_steps
from planner.solution import Solution


@dataclass(frozen=True)
class Greedy:
    """`Greedy` limits the work spent on the set covers and on the lower bound."""

    cover_nodes: int = 50
    """A set cover's branch and bound gives its best after so many nodes."""
    whole_cover_stops: int = 250
    """With more candidates than this, a ban reopens only the ten nearest stops of the cover."""
    bound_stops: int = 200
    """The lower-bound model is solved too, on a problem of at most so many stops."""


def greedy(problem: Problem, run: Run, parameters: Greedy = Greedy()) -> Solution:
    """Tour the cheapest cover, then the cheapest without each of its photos, and keep the best."""
    single = build_single_tour(problem, "the greedy heuristic")
    if single.need <= 0:
        return single.solution([])
    legs = single.finite_legs()
    set_cover = SetCover(single, legs, parameters.cover_nodes, parameters.whole_cover_stops)
    tours: list[list[int]] = []

    def steps() -> Steps:
        base = set_cover.cheapest(run.remaining_s)
        tours.append(_tour_cover(legs, base))
        bans = base[set_cover.photos[base]].tolist()
        for done, banned in enumerate(bans, 1):
            yield done / (len(bans) + 1)
            if (cover := set_cover.without(banned, base, run.remaining_s)) is not None:
                tours.append(_tour_cover(legs, cover))

    interrupted = run_steps(run, steps())
    solution = single.solution(min(tours, key=single.cost), interrupted)
    if interrupted or run.remaining_s <= 0 or len(single.stops) > parameters.bound_stops:
        return solution
    bound = lower_bound(single, max(run.remaining_s, 0))
    return replace(solution, bound=min(bound, solution.cost))


def _tour_cover(legs: Floats, cover: Ints) -> list[int]:
    """Tour a cover. A photo at the start is taken on leaving, and is no node of the graph."""
    at_start = (legs[0, cover] == 0) & (legs[cover, 0] == 0)
    stops = np.insert(cover[~at_start], 0, 0)
    order = stops[christofides(legs[np.ix_(stops, stops)])]
    return [0, *cover[at_start].tolist(), *order[1:].tolist()]
