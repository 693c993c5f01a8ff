"""Solve the maximum scatter TSP, which maximises the shortest leg (Pandiri 2019, chapter 2)."""
