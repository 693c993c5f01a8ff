"""A published method's parameters by name, so that a caller needs none of the methods' classes."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import is_dataclass, replace
from functools import partial
from typing import Any

from planner.errors import PlannerError
from planner.methods.catalogue import Method


def defaults_of(method: Method) -> dict[str, Any]:
    """The paper's values. Those of a shared frame, such as the colony's, stand among the rest."""
    return _flat(_paper(method))


def tuned(method: Method, name: str, values: Mapping[str, Any]) -> Method:
    """`method` with `values` in place of its paper's."""
    known = defaults_of(method)
    if unknown := [key for key in values if key not in known]:
        choices = f"choose from {', '.join(known)}" if known else "it has none"
        raise PlannerError(f"the method {name!r} has no parameter {unknown[0]!r}; {choices}")
    return partial(method, parameters=_with(_paper(method), values)) if values else method


def _paper(method: Method) -> Any:
    argument = inspect.signature(method).parameters.get("parameters")
    return argument and argument.default


def _flat(parameters: Any) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in vars(parameters).items() if parameters else ():
        flat |= _flat(value) if is_dataclass(value) else {name: value}
    return flat


def _with(parameters: Any, values: Mapping[str, Any]) -> Any:
    fields = {
        name: _with(value, values) if is_dataclass(value) else values.get(name, value)
        for name, value in vars(parameters).items()
    }
    return replace(parameters, **fields)
