"""The maximum scatter TSP: the shortest leg as long as can be (Pandiri 2019, chapter 2)."""
