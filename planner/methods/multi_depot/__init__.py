"""Several depots, through the transformation of Tovya (1983)."""
