"""Read the photos that come back from a flight. They are only ever opened for reading."""
