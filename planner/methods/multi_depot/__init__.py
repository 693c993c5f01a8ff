"""Route vehicles from several depots by the transformation of Tovya (1983)."""
