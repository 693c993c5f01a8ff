"""The published methods: a package for each kind of problem, listed in `planner.catalogue`.

The modules beside the packages hold what unrelated problems share. A problem that reduces to
another builds on that one's package: the k-TSP on `family`, several depots on `tsp`, and the photo
bound on `exact`.
"""
