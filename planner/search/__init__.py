"""The default search: ruin and recreate under simulated annealing. `driver.search` runs it."""
