"""Solve the TSP by the MAX-MIN ant system, or by the four heuristics of Tovya (1983)."""
