"""The default search for the scatter objective."""

from planner.search.scatter.climbing import search_scatter

__all__ = ["search_scatter"]
