"""Solve the colored TSP, which keeps some stops for certain vehicles (Pandiri 2019, chapter 7)."""
