"""Define the error that this package raises."""


class TerrainError(ValueError):
    """The terrain cannot be used. The message names the file, the cause and the remedy."""
