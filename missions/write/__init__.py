"""Everything that is made from a finished plan."""
