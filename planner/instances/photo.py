"""Pose the photo-modified TSP (Çal 2017, 1.2) as a covering tour."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from planner.errors import InstanceError
from planner.instances.distances import Distance, travel_by
from planner.instances.instance import Instance
from planner.instances.lines import read_text
from planner.problem import Problem


def photo_instance(
    xy: ArrayLike, photo_cost: ArrayLike, sees: Sequence[Sequence[int]], rule: str = "exact"
) -> Instance:
    """Give each node two stops: a free visit, and a photo that also covers what the node sees.

    Node 0's visit is the start, so the targets are the nodes from 1 on.
    """
    count = len(sees)
    covers = sparse.lil_array((2 * count, count), dtype=bool)
    for node, seen in enumerate(sees):
        covers[node, node] = True
        covers[count + node, [node, *seen]] = True
    nodes = np.tile(np.arange(count), 2)
    problem = Problem(
        travel_by(rule, np.asarray(xy, float)[nodes]),
        covers=covers.tocsr()[:, 1:],
        service=np.concatenate([np.zeros(count), np.asarray(photo_cost, float)]),
    )
    return Instance(problem, nodes, first_photo=count)


def photo(path: Path, *, distance: Distance = "exact") -> Instance:
    """Read a JSON object whose lists `xy`, `photo_cost` and `sees` have an entry for each node."""
    text = read_text(path)
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise InstanceError(f"{path}, line {error.lineno}: not JSON ({error.msg})") from None

    def column(key: str, what: str, sound: Callable[[Any], bool]) -> list[Any]:
        line = text.count("\n", 0, max(text.find(f'"{key}"'), 0)) + 1
        entries = content.get(key) if isinstance(content, dict) else None
        if not isinstance(entries, list) or not entries or len(entries) != len(content["xy"]):
            raise InstanceError(f"{path}, line {line}: {key} must list {what} for each node")
        for node, entry in enumerate(entries):
            if not sound(entry):
                raise InstanceError(
                    f"{path}, line {line}: {key}[{node}] must be {what}, not {str(entry)[:40]}"
                )
        return entries

    xy = column("xy", "a pair of numbers", lambda pair: _all(pair, _is_number) and len(pair) == 2)
    costs = column("photo_cost", "a number of 0 or more", lambda c: _is_number(c) and c >= 0)
    sees = column(
        "sees",
        f"a list of nodes from 0 to {len(xy) - 1}",
        lambda seen: _all(seen, lambda node: type(node) is int and 0 <= node < len(xy)),
    )
    return photo_instance(xy, costs, sees, "exact" if distance == "tsplib" else distance)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e100


def _all(values: Any, sound: Callable[[Any], bool]) -> bool:
    return isinstance(values, list) and all(map(sound, values))
