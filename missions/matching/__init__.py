"""Work out what the photos that came back really show, from their poses and line of sight."""
