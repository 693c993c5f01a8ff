"""Paths and photos refined together, in continuous space, on the flight model's own clock."""

from missions.route.refine.driver import FREE, Freedom, refine

__all__ = ["FREE", "Freedom", "refine"]
