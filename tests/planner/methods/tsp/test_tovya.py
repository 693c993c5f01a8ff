"""Tovya's four algorithms. The thesis counts nodes from 1."""

from itertools import permutations
from math import inf

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from benchmarks.reference import worked_examples
from planner import Motion, PlannerError, Problem, Travel, solve
from planner.methods.circuit import patch_tour
from planner.methods.tsp.assignment_cuts import AssignmentCuts, cut_subtours
from planner.methods.tsp.hamiltonian import find_cheapest_circuit
from planner.methods.tsp.height_insertion import insert_by_height
from planner.methods.tsp.little import find_first_tour, reduce
from planner.methods.tsp.matrix_reduction import Subgraph


@pytest.fixture
def example(data):
    def costs(name):
        found = next(item for item in worked_examples()["examples"] if item["id"] == name)
        matrix = np.array(found.get("transformed_matrix", found["matrix"]), float)
        matrix[np.isnan(matrix) | np.eye(len(matrix), dtype=bool)] = inf
        return matrix

    return costs


def sparse_costs(seed, size=7, forbidden=0.5):
    rng = np.random.default_rng(seed)
    costs = np.where(rng.random((size, size)) < forbidden, inf, rng.random((size, size)))
    np.fill_diagonal(costs, inf)
    return costs


def optimum(costs):
    tours = np.array([(0, *order) for order in permutations(range(1, len(costs)))])
    return costs[tours, np.roll(tours, -1, axis=1)].sum(axis=1).min()


def cost_of(costs, successor):
    return inf if (successor < 0).any() else costs[np.arange(len(costs)), successor].sum()


@pytest.mark.parametrize(
    ("method", "printed"),
    [
        (
            "matrix-reduction",
            {
                "3.1": 251,
                "3.2": 33,
                "3.3": 51,
                "3.4": 514,
                "5": 371,
                "B1": 285,
                "B2": 362,
                "B3": 313,
            },
        ),
        ("assignment-cuts", {"3.2": 33, "5": 359, "B1": 285, "B2": 328}),
        (
            "longest-path",
            {"3.1": 251, "3.2": 33, "3.3": 59, "5": 371, "B1": 285, "B2": 299, "B3": 284},
        ),
    ],
)
def test_worked_examples(example, method, printed):
    found = {name: solve(Problem(example(f"tovya-{name}")), method).cost for name in printed}
    assert found == printed


@pytest.mark.parametrize(
    ("name", "ceiling", "subtour", "cost"),
    [
        ("tovya-3.4", 400, [1, 2, 5, 9, 10, 3], 529),
        ("tovya-3.4", None, [1, 2, 5, 9, 10, 3], 595),
        ("tovya-5", 250, [8, 7, 9, 10, 1, 2, 3, 11], 372),
        ("tovya-B1", None, [4, 8, 1], 297),
    ],
)
def test_worked_examples_of_height_insertion(example, name, ceiling, subtour, cost):
    parameters = {"ceiling": ceiling, "subtour": tuple(node - 1 for node in subtour)}
    assert solve(Problem(example(name)), "height-insertion", parameters=parameters).cost == cost


def test_example_3_4_inserts_in_the_printed_order(example):
    successor, hull = np.full(10, -1), np.array([1, 2, 5, 9, 10, 3]) - 1
    tours = [
        set(np.flatnonzero(successor >= 0) + 1) - set(hull + 1)
        for _ in insert_by_height(example("tovya-3.4"), successor, hull, 400)
    ]
    assert tours == [{7}, {7, 8}, {7, 8, 4}, {7, 8, 4, 6}]


def reductions(costs):
    reduce(costs)
    subgraph = Subgraph(costs)
    pi = [amount for amount in subgraph.connect() if amount]
    mu = [
        amount for node in range(len(costs)) for amount in subgraph.connect_without(node) if amount
    ]
    return pi, mu


def test_printed_reductions(example):
    assert reductions(example("tovya-3.1")) == ([8, 5], [4, 1])
    assert reductions(example("tovya-5")) == ([15, 10, 40], [5])
    for name, arcs in [("tovya-B1", 26), ("tovya-B2", 32)]:
        reductions(costs := example(name))
        assert (costs == 0).sum() == arcs


def test_little_takes_the_arcs_of_example_3_1_in_order(example):
    reductions(costs := example("tovya-3.1"))
    successor, arcs = np.full(8, -1), []
    for _ in find_first_tour(costs, successor, 0):
        arcs += {(tail + 1, head + 1) for tail, head in enumerate(successor) if head >= 0} - {*arcs}
    assert arcs[:6] == [(6, 5), (1, 7), (2, 4), (3, 2), (5, 3), (4, 8)]


@pytest.mark.parametrize(
    ("name", "trace"),
    [
        ("tovya-3.2", [30, 31, 33]),
        ("tovya-5", [336, 339, 359]),
        ("tovya-B1", [261, 266, 270, 285]),
        ("tovya-B2", [239, 244, 253, 254, 265, 266, 280, 299, 312, 328]),
    ],
)
def test_the_assignments_pass_through_the_printed_costs(example, name, trace):
    costs = example(name)
    successor = np.full(len(costs), -1)
    seen = {cost_of(costs, successor) for _ in cut_subtours(costs, successor, AssignmentCuts())}
    assert sorted(seen - {inf}) == trace


@pytest.mark.parametrize("seed", range(5))
def test_the_first_assignment_is_optimal(seed):
    costs, successor = sparse_costs(seed, 30), np.full(30, -1)
    list(cut_subtours(costs, successor, AssignmentCuts(cuts_per_node=0)))
    assert cost_of(costs, successor) == pytest.approx(costs[linear_sum_assignment(costs)].sum())


def test_both_searches_find_a_tour_of_a_sparse_graph_exactly_when_it_has_one():
    optima = []
    for costs in map(sparse_costs, range(40)):
        cheapest, first = np.full(7, -1), np.full(7, -1)
        list(find_cheapest_circuit(costs, costs < inf, cheapest, 10**6))
        list(find_first_tour(costs, first, 1000))
        optima.append(optimum(costs))
        assert cost_of(costs, cheapest) == pytest.approx(optima[-1])
        assert (cost_of(costs, first) < inf) == (optima[-1] < inf)
    assert 5 < optima.count(inf) < 35


def test_height_insertion_begins_with_the_hull():
    angles = np.random.default_rng(0).permutation(12) * np.pi / 6
    circle = Travel(motion=Motion(np.column_stack([np.cos(angles), np.sin(angles)])))
    assert solve(Problem(circle), "height-insertion").cost == pytest.approx(24 * np.sin(np.pi / 12))


@pytest.mark.parametrize("parameters", [{"ceiling": 1}, {"subtour": (0, 0)}, {"subtour": (0, 9)}])
def test_bad_parameters_of_height_insertion_are_refused(parameters):
    with pytest.raises(PlannerError, match=r"ceiling|subtour"):
        solve(Problem(np.full((4, 4), 2)), "height-insertion", parameters=parameters)


def test_patching_joins_subtours_paths_and_lone_nodes():
    ring = np.full((8, 8), 10.0)
    ring[np.arange(8), (np.arange(8) + 1) % 8] = 1
    assert patch_tour(ring, np.array([1, 2, 3, 0, 5, 6, -1, -1])).tolist() == list(range(8))
