"""Go from files as people save them to a site: terrain, targets and places in lon/lat."""
