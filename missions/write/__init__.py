"""Write everything that is made from a finished plan."""
