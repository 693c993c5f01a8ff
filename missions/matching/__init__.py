"""What the photos that came back really show, worked out from their poses and line of sight."""
