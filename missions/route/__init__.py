"""Which stops are made, in what order, by which drone on which battery."""
