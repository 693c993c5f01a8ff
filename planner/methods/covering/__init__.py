"""Solve the covering salesman problem (Pandiri 2019, chapter 5)."""
