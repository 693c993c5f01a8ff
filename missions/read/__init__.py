"""Read the user's files into a `Site`: terrain, targets and places in lon/lat."""
