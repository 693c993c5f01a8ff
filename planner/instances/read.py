"""Read a benchmark file with the reader for its kind of problem."""

from __future__ import annotations

from collections.abc import Callable
from inspect import Parameter, signature
from pathlib import Path
from typing import Any, get_args

from planner.errors import ProblemError
from planner.instances import cordeau, gctsp, photo, tours
from planner.instances.distances import Distance
from planner.instances.instance import Instance

READERS: dict[str, Callable[..., Instance]] = {
    "photo": photo.photo,
    "covering": tours.covering,
    "generalized-covering": gctsp.generalized_covering,
    "mtsp": tours.mtsp,
    "tsp": tours.tsp,
    "multi-depot": cordeau.multi_depot,
    "repairman": tours.repairman,
    "k-tsp": tours.k_tsp,
    "family": tours.family,
    "colored": tours.colored,
    "max-scatter": tours.max_scatter,
    "interconnected": tours.interconnected,
}


def read_instance(path: str | Path, kind: str, **options: Any) -> Instance:
    """Read the benchmark file at `path` as a problem of the given `kind`.

    `options` are the flags of `sightroute solve`: `distance`, and the kind's own among
    `neighbours`, `salesmen`, `starts`, `open`, `objective`, `k`, `capacity` and `no_limits`. One
    that is None or False counts as not given.

    Raises:
        InstanceError: The file is malformed.
        ProblemError: An option is missing, does not apply, or leaves no solution.
    """
    if kind not in READERS:
        raise ProblemError(f"{kind!r} is no kind of problem; choose from {', '.join(READERS)}")
    given = {name: v for name, v in options.items() if v is not None and v is not False}
    _, *taken = signature(READERS[kind]).parameters.values()
    for name in sorted(given.keys() - {option.name for option in taken}):
        raise ProblemError(
            f"--{name.replace('_', '-')} does not apply to the {kind} problem; leave it out"
        )
    for option in taken:
        if option.default is Parameter.empty and option.name not in given:
            raise ProblemError(f"the {kind} problem needs --{option.name}")
    if given.get("distance", "tsplib") not in get_args(Distance):
        raise ProblemError(f"--distance must be one of {', '.join(get_args(Distance))}")
    return READERS[kind](Path(path), **given)
