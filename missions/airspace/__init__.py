"""Where a drone may fly and how long it takes, in a local metric frame."""
