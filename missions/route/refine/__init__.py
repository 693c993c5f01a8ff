"""Refine paths and photos together, in continuous space, on the flight model's own clock."""

from missions.route.refine.driver import FREE, refine
from missions.route.refine.setup import Freedom

__all__ = ["FREE", "Freedom", "refine"]
