"""Write flight files: one neutral list of waypoints for a sortie, and a writer for each format."""
