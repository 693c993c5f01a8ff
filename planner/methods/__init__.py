"""The published methods, each faithful to its thesis. `catalogue` lists them."""
