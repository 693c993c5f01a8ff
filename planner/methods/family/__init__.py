"""The family TSP: so many stops from each family (Pandiri 2019, chapter 4)."""
