"""Route several salesmen by the relative distances approach of Ergüven (2024), or its baselines."""
