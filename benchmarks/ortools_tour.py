"""A TSP by OR-Tools: `costs` and `seconds` as JSON in, the tour out. `peers.ortools` runs this."""

import json
import sys

from ortools.constraint_solver import pywrapcp, routing_enums_pb2

if __name__ == "__main__":
    request = json.load(sys.stdin)
    manager = pywrapcp.RoutingIndexManager(len(request["costs"]), 1, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(request["costs"]))
    terms = pywrapcp.DefaultRoutingSearchParameters()
    terms.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PATH_CHEAPEST_ARC
    terms.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    terms.time_limit.FromMilliseconds(int(1000 * request["seconds"]))
    answer = model.SolveWithParameters(terms)
    tour, index = [], model.Start(0)
    while not model.IsEnd(index):
        tour.append(manager.IndexToNode(index))
        index = answer.Value(model.NextVar(index))
    print(json.dumps(tour))
