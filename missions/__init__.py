"""Plan drone photo missions: `plan` one from GIS files, then `save` it."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from missions.errors import InputError, UnsafePlanError

if TYPE_CHECKING:
    from missions.api import Matches, Plan, load, match, plan, replan, sweep

__all__ = [
    "InputError",
    "Matches",
    "Plan",
    "UnsafePlanError",
    "load",
    "match",
    "plan",
    "replan",
    "sweep",
]


def __getattr__(name: str) -> Any:
    """Import the API when one of its names is first used.

    The GIS libraries take seconds to import, and `sightroute --help` needs none of them.
    """
    if name not in __all__:
        raise AttributeError(f"module 'missions' has no attribute {name!r}")
    return getattr(import_module("missions.api"), name)


def __dir__() -> list[str]:
    return __all__
