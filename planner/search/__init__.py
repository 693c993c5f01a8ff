"""The default search: ruin and recreate under annealing. `driver.search` is the way in."""
