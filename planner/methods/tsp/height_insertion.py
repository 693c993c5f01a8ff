"""Insert nodes by the heights of triangles (Tovya 1983, section 3.4, Algorithm IV)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from math import inf, sqrt

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from _sightroute_kernel import kernel
from planner.arrays import Bools, Floats, Ints
from planner.errors import PlannerError
from planner.methods.circuit import circuit_nodes, set_successors, solve_circuit
from planner.problem import Problem
from planner.run import Run
from planner.slices import Steps
from planner.solution import Solution


@dataclass(frozen=True)
class HeightInsertion:
    """`HeightInsertion` holds the two choices that Algorithm IV begins with."""

    ceiling: float | None = None
    """`ceiling` is the thesis's L, which changes the tour.

    The default is twice the largest cost (Appendix A).
    """
    subtour: tuple[int, ...] | None = None
    """The tour grows from these stops, in this order, or by default from the convex hull."""


def height_insertion(
    problem: Problem, run: Run, parameters: HeightInsertion = HeightInsertion()
) -> Solution:
    """Insert the node that makes the tallest triangle over an arc of the tour, until none is left.

    Sides are measured as L - c and heights by Heron's formula of section 3.4; the program listing
    garbles it. A triangle with a forbidden side is passed over. The thesis leaves the first subtour
    open where there is no hull: here it is the two nodes farthest apart.

    If time runs out, or no triangle is left, the other nodes are patched in.
    """
    nodes = circuit_nodes(problem)
    if parameters.subtour is None:
        subtour = _find_hull(problem, nodes)
    else:
        subtour = _as_nodes(parameters.subtour, nodes)
    algorithm = partial(insert_by_height, subtour=subtour, ceiling=parameters.ceiling)
    return solve_circuit(problem, run, "height insertion", algorithm)


def insert_by_height(
    costs: Floats, successor: Ints, subtour: Ints | None, ceiling: float | None
) -> Steps:
    """Fill in `successor` by Algorithm IV, as `height_insertion` describes."""
    sides = _measure_sides(costs, ceiling)
    set_successors(successor, _farthest_pair(costs) if subtour is None else subtour)
    free = successor < 0
    # For the arc out of each node of the tour, its tallest triangle and that triangle's apex.
    heights, apexes = np.full(len(costs), -inf), np.full(len(costs), -1)
    changed = np.flatnonzero(~free)
    while free.any():
        for tail in changed.tolist():
            heights[tail], apexes[tail] = _find_tallest(sides, tail, successor[tail], free)
        tail = int(heights.argmax())
        if (apex := apexes[tail]) < 0:
            return
        successor[apex], successor[tail], free[apex] = successor[tail], apex, False
        changed = np.append(np.flatnonzero(apexes == apex), apex)
        yield 1 - float(free.mean())


@kernel
def _find_tallest(sides: Floats, tail: int, head: int, free: Bools) -> tuple[float, int]:
    """Return the height and the free apex of the tallest triangle over an arc; -1 for no apex."""
    base, tallest, apex = sides[tail, head], -inf, -1
    for node in range(len(free)):
        if free[node] and min(base, sides[tail, node], sides[node, head]) > 0:
            out, back = sides[tail, node], sides[node, head]
            half = (base + out + back) / 2
            height = 2 * sqrt(max(half * (half - base) * (half - out) * (half - back), 0.0)) / base
            if height > tallest:
                tallest, apex = height, node
    return tallest, apex


def _measure_sides(costs: Floats, ceiling: float | None) -> Floats:
    """Return L - c for each arc, where L is `ceiling` or its default."""
    largest = float(costs.max(where=np.isfinite(costs), initial=0))
    if ceiling is not None and not largest < ceiling < inf:
        raise PlannerError(f"the ceiling must be finite and above the largest cost, {largest:g}")
    return (ceiling or 2 * largest or 1) - costs


def _find_hull(problem: Problem, nodes: Ints) -> Ints | None:
    """Return the convex hull, if the stops have coordinates and it is a tour with an area."""
    if problem.travel.motion is None or len(nodes) < 3:
        return None
    try:
        hull: Ints = ConvexHull(problem.travel.motion.points[nodes, :2]).vertices.astype(np.int64)
    except QhullError:
        return None
    legs = problem.travel.between(nodes[hull], nodes[np.roll(hull, -1)])
    return hull if np.isfinite(legs).all() else None


def _farthest_pair(costs: Floats) -> Ints:
    both_ways = np.nan_to_num(costs + costs.T, posinf=-1)
    return np.array(divmod(int(both_ways.argmax()), len(costs)))


def _as_nodes(subtour: tuple[int, ...], nodes: Ints) -> Ints:
    node_of = {stop: node for node, stop in enumerate(nodes.tolist())}
    if not 2 <= len(subtour) == len(node_of.keys() & subtour):
        raise PlannerError("the subtour needs two or more stops of the tour, none of them twice")
    return np.array([node_of[stop] for stop in subtour])
