"""Several salesmen: the relative distances approach of Ergüven (2024), and its baselines."""
