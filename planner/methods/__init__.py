"""Implement the published methods that `planner.catalogue` lists, a package to a kind of problem.

The modules beside the packages hold what unrelated problems share. A problem that reduces to
another builds on that one's package: the k-TSP on `family`, several depots on `tsp`, and the photo
bound on `exact`.
"""
