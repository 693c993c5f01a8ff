"""Find a method by its name, and set its parameters. A method is imported only when asked for."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import is_dataclass, replace
from functools import partial
from pkgutil import resolve_name
from typing import Any

from planner.errors import PlannerError, UnsupportedError
from planner.problem import Problem
from planner.solution import Solution

Method = Callable[..., Solution]
"""A method is called as `method(problem, run)`, and may take its paper's `parameters` too."""

_SEARCH = "planner.search.driver:search"
_EXACT = "exact.solver:exact"

PUBLISHED: dict[str, dict[str, str]] = {
    "photo": {
        "greedy": "photo.greedy:greedy",
        "exact": _EXACT,
    },
    "covering": {
        "bee-colony": "covering.bee_colony:bee_colony",
        "genetic": "covering.genetic:genetic",
        "exact": _EXACT,
    },
    "generalized-covering": {
        "bee-colony": "generalized_covering.bee_colony:bee_colony",
        "exact": _EXACT,
    },
    "mtsp": {
        "relative-distance": "mtsp.relative_distance:relative_distance",
        "brute-force": "mtsp.brute_force:brute_force",
        "partial-brute-force": "mtsp.brute_force:partial_brute_force",
    },
    "tsp": {
        "ant-colony": "tsp.ant_colony:ant_colony",
        "ant-colony-2opt": "tsp.ant_colony:ant_colony_2opt",
        "ant-colony-3opt": "tsp.ant_colony:ant_colony_3opt",
        "matrix-reduction": "tsp.matrix_reduction:matrix_reduction",
        "assignment-cuts": "tsp.assignment_cuts:assignment_cuts",
        "longest-path": "tsp.longest_path:longest_path",
        "height-insertion": "tsp.height_insertion:height_insertion",
        "exact": _EXACT,
    },
    "multi-depot": {
        "matrix-reduction": "multi_depot.transformation:matrix_reduction",
        "assignment-cuts": "multi_depot.transformation:assignment_cuts",
        "longest-path": "multi_depot.transformation:longest_path",
        "height-insertion": "multi_depot.transformation:height_insertion",
    },
    "repairman": {
        "genetic": "repairman.genetic:genetic",
    },
    "k-tsp": {
        "gvns": "k_tsp.gvns:gvns",
        "hyper-heuristic": "k_tsp.hyper_heuristic:hyper_heuristic",
        "hyper-heuristic-greedy": "k_tsp.hyper_heuristic:hyper_heuristic_greedy",
    },
    "family": {
        "hyper-heuristic": "family.hyper_heuristic:hyper_heuristic",
        "hyper-heuristic-greedy": "family.hyper_heuristic:hyper_heuristic_greedy",
        "hyper-heuristic-rand2": "family.hyper_heuristic:hyper_heuristic_rand2",
    },
    "colored": {
        "bee-colony": "colored.bee_colony:bee_colony",
    },
    "max-scatter": {
        "iterated-local-search": "max_scatter.iterated_local_search:iterated_local_search",
    },
    "interconnected": {
        "bee-colony": "interconnected.bee_colony:bee_colony",
    },
}
"""Each kind of problem has its methods by name, as `module:function` under `planner.methods`."""


def check_method(name: str, kind: str) -> None:
    """Raise a PlannerError, with the choices, unless the problem `kind` has a method `name`."""
    if kind not in PUBLISHED:
        raise PlannerError(f"{kind!r} is no kind of problem; choose from {', '.join(PUBLISHED)}")
    if name not in (names := ["search", *PUBLISHED[kind]]):
        raise UnsupportedError(
            f"the {kind} problem has no method {name!r}; choose from {', '.join(names)}"
        )


def find_method(name: str, kind: str | None, problem: Problem) -> Method:
    """Import and return the method `name`.

    Where several methods share the name, `kind` picks one, or else the features of `problem` do.
    """
    if kind is not None:
        check_method(name, kind)
    method: Method = resolve_name(
        _SEARCH if name == "search" else f"planner.methods.{_find_address(name, kind, problem)}"
    )
    return method


def _find_address(name: str, kind: str | None, problem: Problem) -> str:
    """Return the `module:function` of the published method `name`."""
    rows = {owner: methods[name] for owner, methods in PUBLISHED.items() if name in methods}
    if not rows:
        names = sorted({"search"}.union(*PUBLISHED.values()))
        raise PlannerError(f"there is no method {name!r}; choose from {', '.join(names)}")
    if len(set(rows.values())) == 1:
        return next(iter(rows.values()))
    for candidate in [kind] if kind else _guess_kinds(problem):
        if candidate in rows:
            return rows[candidate]
    raise UnsupportedError(
        f"several methods are called {name!r} and this problem fits none of them; "
        f"pass kind= one of {', '.join(rows)}"
    )


def _guess_kinds(problem: Problem) -> list[str]:
    """Return the kinds of problem that `problem` may be, the likeliest first."""
    if problem.hubs is not None:
        return ["interconnected"]
    if problem.objective == "latency":
        return ["repairman"]
    if len(problem.vehicles) > 1:
        return ["colored", "multi-depot"]
    if len(problem.quotas) > 1:
        return ["family"]
    if problem.quotas[0] < problem.weights.sum() * (1 - 1e-9):
        return ["generalized-covering", "k-tsp"]
    return ["covering", "tsp", "k-tsp"]


def defaults_of(method: Method) -> dict[str, Any]:
    """Return a method's default parameters by name, with nested groups flattened."""
    return _flatten(_default_parameters(method))


def with_parameters(method: Method, name: str, values: Mapping[str, Any]) -> Method:
    """Return `method` with `values` in place of its paper's parameters. Refuse an unknown one."""
    known = defaults_of(method)
    if unknown := [key for key in values if key not in known]:
        choices = f"choose from {', '.join(known)}" if known else "it has none"
        raise PlannerError(f"the method {name!r} has no parameter {unknown[0]!r}; {choices}")
    return (
        partial(method, parameters=_replace_nested(_default_parameters(method), values))
        if values
        else method
    )


def _default_parameters(method: Method) -> Any:
    """Return the default of a method's `parameters` argument, or None if it takes none."""
    argument = inspect.signature(method).parameters.get("parameters")
    return argument and argument.default


def _flatten(parameters: Any) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in vars(parameters).items() if parameters else ():
        flat |= _flatten(value) if is_dataclass(value) else {name: value}
    return flat


def _replace_nested(parameters: Any, values: Mapping[str, Any]) -> Any:
    fields = {
        name: _replace_nested(value, values) if is_dataclass(value) else values.get(name, value)
        for name, value in vars(parameters).items()
    }
    return replace(parameters, **fields)
