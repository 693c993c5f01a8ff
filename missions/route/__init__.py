"""Decide which stops are made, in what order, by which drone and on which battery."""
