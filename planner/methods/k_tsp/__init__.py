"""Solve the k-TSP, the shortest tour through any k stops (Pandiri 2019, chapter 3)."""
