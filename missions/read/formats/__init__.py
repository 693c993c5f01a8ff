"""There is one reader for each file format. Each gives a `Layer` in the file's own coordinates."""
