"""Solve the generalized covering TSP (Pandiri 2019, chapter 6)."""
