"""Solve the family TSP, which visits so many stops of each family (Pandiri 2019, chapter 4)."""
