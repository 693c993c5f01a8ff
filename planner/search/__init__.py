"""The default search solves a problem by ruin and recreate under simulated annealing.

`driver.search` runs it, and `anneal.anneal` is its loop. Problems with hubs or with the scatter
objective go to `hubs` and `scatter` instead. The modules share these words:

- A plan is the trips that are being changed, and a visit is a stop that is on one of them.
- A chain is one run of annealing, with a plan and a random generator of its own.
- The shortfall is the weight of targets that the quotas still need.
- A stop's gain is how much a visit to it would lessen the shortfall.
- The goal shortfall is the most that a chain lets a plan have: 0 once it has met the quotas within
  the limits.
- To overcover is to visit more stops than the quotas need, so that dearer visits can be dropped.
- Overtime and overload are what a trip has beyond its limit and its capacity.
- Work is effort that the steps count on a meter, so that a budget needs no clock.
"""
