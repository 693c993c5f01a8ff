"""The k-interconnected multi-depot problem: cycles from hubs (Pandiri 2019, chapter 8)."""
