"""The default search where hubs are chosen."""

from planner.search.hubs.annealing import search_hubs

__all__ = ["search_hubs"]
