"""The colored TSP: some stops are kept for certain vehicles (Pandiri 2019, chapter 7)."""
