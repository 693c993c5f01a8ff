"""Restate problems as tables of all pairs, for both the search and the published methods."""
