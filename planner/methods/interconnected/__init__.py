"""Solve the k-interconnected multi-depot problem of cycles from hubs (Pandiri 2019, chapter 8)."""
