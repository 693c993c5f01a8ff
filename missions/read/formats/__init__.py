"""Read each file format into a `Layer` in the file's own coordinates."""
