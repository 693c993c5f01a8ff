"""The travelling salesman: the MAX-MIN ant system, and the four heuristics of Tovya (1983)."""
