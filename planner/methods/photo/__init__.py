"""The photo-modified TSP (Çal 2017)."""
