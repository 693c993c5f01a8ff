"""Solve the photo-modified TSP (Çal 2017)."""
