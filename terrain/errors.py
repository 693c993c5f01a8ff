"""The error of this package."""


class TerrainError(ValueError):
    """Terrain that cannot be used. The message names the file, the cause and the remedy."""
