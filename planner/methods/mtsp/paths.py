"""Keep paths in which any segment can be replaced, and price that change in constant time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Floats, Ints
from planner.dense.cycle import copy_items
from planner.kernels.steps import inline_step, step
from planner.methods.mtsp.network import Network, leg_cost


class Paths(NamedTuple):
    """Path k is `order[k, : sizes[k] + 2]`: its head, its cities and its tail."""

    order: Ints
    """`order` has the shape (salesmen + 2, cities + 2). Its last two rows are scratch."""
    sizes: Ints
    lengths: Floats
    owner: Ints
    """`owner`, of shape (nodes,), is the path of each node. The fields below are by node too."""
    slot: Ints
    ahead: Floats
    """`ahead` is the length from the path's head to the node."""
    back: Floats
    """`back` is the length from the city back to the path's first, against the path's direction."""


class Segment(NamedTuple):
    """A `Segment` is the slots `begin:end` of a path, and the direction in which to fly them.

    It may be empty.
    """

    path: int
    begin: int
    end: int
    reverse: bool


def build_paths(network: Network, routes: list[list[int]]) -> Paths:
    salesmen, nodes = network.salesmen, len(network.nodes)
    paths = Paths(
        order=np.zeros((salesmen + 2, network.cities + 2), np.int64),
        sizes=np.array([len(route) for route in routes]),
        lengths=np.zeros(salesmen),
        owner=np.zeros(nodes, np.int64),
        slot=np.zeros(nodes, np.int64),
        ahead=np.zeros(nodes),
        back=np.zeros(nodes),
    )
    for path, route in enumerate(routes):
        head = network.cities + path
        paths.order[path, : len(route) + 2] = [head, *route, head + salesmen]
        _update_lengths(network, paths, path)
    return paths


def read_routes(paths: Paths) -> list[list[int]]:
    return [paths.order[path, 1 : size + 1].tolist() for path, size in enumerate(paths.sizes)]


@inline_step
def length_with(network: Network, paths: Paths, gap: Segment, filling: Segment) -> float:
    """Return the length of the path of `gap` once `filling` has taken its place."""
    before, after = paths.order[gap.path, gap.begin - 1], paths.order[gap.path, gap.end]
    length = paths.ahead[before] + paths.lengths[gap.path] - paths.ahead[after]
    if filling.begin < filling.end:
        first = paths.order[filling.path, filling.begin]
        last = paths.order[filling.path, filling.end - 1]
        if filling.reverse:
            length += paths.back[last] - paths.back[first]
            first, last = last, first
        else:
            length += paths.ahead[last] - paths.ahead[first]
        length += leg_cost(network, before, first)
        before = last
    return float(length + leg_cost(network, before, after))


@step
def exchange(network: Network, paths: Paths, one: Segment, other: Segment) -> None:
    """Put each segment in the place of the other. A segment may be exchanged with itself."""
    sizes = (
        _splice(paths, one, other, network.salesmen),
        _splice(paths, other, one, network.salesmen + 1),
    )
    for side in range(2):
        path = other.path if side else one.path
        paths.sizes[path] = sizes[side]
        copy_items(paths.order[network.salesmen + side], paths.order[path], sizes[side] + 2)
        _update_lengths(network, paths, path)


@inline_step
def _splice(paths: Paths, gap: Segment, filling: Segment, row: int) -> int:
    """Write the changed path to a scratch row, and return its number of cities."""
    order, count = paths.order, filling.end - filling.begin
    growth = count - (gap.end - gap.begin)
    for slot in range(gap.begin):
        order[row, slot] = order[gap.path, slot]
    for index in range(count):
        source = filling.end - 1 - index if filling.reverse else filling.begin + index
        order[row, gap.begin + index] = order[filling.path, source]
    for slot in range(gap.end, paths.sizes[gap.path] + 2):
        order[row, slot + growth] = order[gap.path, slot]
    return int(paths.sizes[gap.path] + growth)


@lean_kernel
def _update_lengths(network: Network, paths: Paths, path: int) -> None:
    ahead = back = 0.0
    for slot in range(paths.sizes[path] + 2):
        node = paths.order[path, slot]
        if slot > 0:
            ahead += leg_cost(network, paths.order[path, slot - 1], node)
        if 1 < slot <= paths.sizes[path]:
            back += leg_cost(network, node, paths.order[path, slot - 1])
        paths.owner[node], paths.slot[node] = path, slot
        paths.ahead[node], paths.back[node] = ahead, back
    paths.lengths[path] = ahead
