import numpy as np
import pytest

from benchmarks import reference
from planner import InstanceError, ProblemError, Trip, evaluate, read_instance

SQUARE = """NAME: square
DIMENSION : 4
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 2.6 0
3 2.6 2.6
4 0 2.6
"""
CORDEAU = "2 1 2 2\n0 9\n50 9\n1 0 3 2 5 1\n2 4 3 1 6 1\n3 0 0 0 0\n4 4 0 0 0\n"
GCTSP = "1\n4\n1\n2\n2\n0 0 0\n1 3 4\n2 5 5\n3 6 6\n1 2 2 3\n"
PHOTO = '{"xy": [[0, 0], [3, 4]],\n"photo_cost": [1, 2],\n"sees": [[1], []]}'


@pytest.fixture
def read(tmp_path):
    def read(text, kind="tsp", **options):
        (tmp_path / "case").write_text(text)
        return read_instance(tmp_path / "case", kind, **options)

    return read


@pytest.mark.parametrize(
    ("form", "weights"),
    [
        ("FULL_MATRIX", "99 1 2 3 1 99 4 5\n2 4 99 6 3 5 6 99"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_every_weight_format_gives_the_same_table(read, form, weights):
    head = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {form}\n"
    table = read(f"{head}EDGE_WEIGHT_SECTION\n{weights}\nEOF").problem.travel.matrix()
    assert table.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize(
    ("weight_type", "kind", "options", "diagonal"),
    [
        ("EUC_2D", "tsp", {}, 4),
        ("MAN_2D", "tsp", {}, 5),
        ("MAX_2D", "tsp", {}, 3),
        ("ATT", "tsp", {}, 2),
        ("EUC_2D", "tsp", {"distance": "floor"}, 3),
        ("GEO", "mtsp", {"salesmen": 1}, 2.6 * 2**0.5),
        ("ATT", "mtsp", {"salesmen": 1}, 2),
        ("ATT", "covering", {"neighbours": 1}, 4),
        ("EUC_2D", "repairman", {}, 4),
        ("EUC_2D", "repairman", {"open": True}, 3),
    ],
)
def test_distances_follow_each_benchmarks_rule(read, weight_type, kind, options, diagonal):
    travel = read(SQUARE.replace("EUC_2D", weight_type), kind, **options).problem.travel
    assert travel.between(0, 2) == pytest.approx(diagonal)


def test_a_tie_among_neighbours_goes_to_the_higher_number(read):
    covers = read(SQUARE, "covering", neighbours=1).problem.covers.toarray()
    assert np.flatnonzero(covers[0]).tolist() == [0, 3]


def test_cordeau_limits_belong_to_their_depots(read):
    instance = read(CORDEAU, "multi-depot")
    fleet = [(v.start, v.limit, v.capacity) for v in instance.problem.vehicles]
    assert fleet == [(2, np.inf, 9), (3, 50, 9)]
    assert instance.cost(evaluate(instance.problem, [Trip(0, (0,)), Trip(1, (1,))])) == 12


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("", "tsp", "line 1: the file ends without a DIMENSION"),
        (SQUARE.replace("3 2.6 2.6", "3 2,6 1"), "tsp", "line 7: expected a coordinate"),
        (SQUARE.replace("3 2.6 2.6", "3 nan 1"), "tsp", "line 7: expected a coordinate"),
        (SQUARE.replace("3 2.6 2.6", "3 2.6"), "tsp", "line 7: expected a node's number and 2"),
        (SQUARE.replace("3 2.6 2.6", "2 1 1"), "tsp", "line 7: node 2 is listed twice"),
        (SQUARE.replace(": 4", ": 5") + "EOF", "tsp", r"line 9: .*node 5 of 5"),
        (SQUARE.replace(": 4", ": 3"), "tsp", "line 8: found more data"),
        (SQUARE.replace("EUC_2D", "XRAY1"), "tsp", "line 3: EDGE_WEIGHT_TYPE must be one of"),
        (SQUARE + "FIXED_EDGES_SECTION\n1 2\n-1", "tsp", "line 9: FIXED_EDGES_SECTION is not"),
        (SQUARE + "FAMILY_SECTION\n1 4\n3 4", "family", "line 11: family 1 needs 4 visits"),
        (SQUARE, "family", "has no FAMILY_SECTION"),
        (SQUARE + "SALESMEN: 2\nCTSP_SET_SECTION\n1 2 -1\n2 2 -1", "colored", "line 12: node 2"),
        (CORDEAU.replace("2 4 3 1 6 1", "2 4 3"), "multi-depot", "line 5: expected customer 2"),
        (GCTSP.replace("1 2 2 3", "1 2 2 7"), "generalized-covering", "line 10: .*at most 3"),
        (PHOTO.replace("[[1]", "[[2]"), "photo", r"line 3: sees\[0\] must be a list of nodes"),
        (PHOTO.replace("[1, 2]", "[1]"), "photo", "line 2: photo_cost must list"),
        (PHOTO[:-1], "photo", "line 3: not JSON"),
    ],
)
def test_a_malformed_file_is_told_by_its_line(read, text, kind, message):
    with pytest.raises(InstanceError, match=message):
        read(text, kind)


@pytest.mark.parametrize(
    ("text", "kind", "options", "message"),
    [
        (SQUARE, "k-tsp", {"k": 5}, "--k must be from 1 to 4"),
        (SQUARE, "k-tsp", {}, "needs --k"),
        (SQUARE, "tsp", {"k": 0}, "--k does not apply"),
        (SQUARE, "mtsp", {"starts": [1, 9]}, "node 9"),
        (SQUARE, "mtsp", {"starts": [1, 2, 2]}, "use fewer salesmen"),
        (SQUARE, "interconnected", {"k": 3, "capacity": 1}, "cannot hold"),
        (GCTSP.replace("1 2 2 3", "1 1 2"), "generalized-covering", {}, "cover only 1"),
        (CORDEAU.replace(" 9\n", " 5\n"), "multi-depot", {}, "cannot carry"),
    ],
)
def test_an_impossible_request_is_refused(read, text, kind, options, message):
    with pytest.raises(ProblemError, match=message):
        read(text, kind, **options)


@pytest.mark.parametrize(
    ("name", "length"), [("pcb442", 221440), ("gr666", 423710), ("att532", 309636)]
)
def test_tsplibs_own_check_lengths(data, name, length):
    problem = read_instance(reference.tsplib_file(name), "tsp").problem
    assert evaluate(problem, [Trip(0, tuple(range(1, problem.stop_count)))]).cost == length


def test_a_large_instance_holds_no_table(data):
    assert read_instance(reference.tsplib_file("usa13509"), "tsp").problem.travel.table is None


def test_known_covering_tours_have_their_known_lengths(data):
    for case in [*reference.covering(), *reference.generalized_covering()][::3]:
        nodes = [int(node) for node in case.row["check_tour"].split()]
        stops = [node - 1 for node in nodes] if case.kind == "covering" else nodes[1:]
        truth = evaluate(case.load().problem, [Trip(0, tuple(stops))])
        assert (truth.faults, truth.shortfall) == ((), 0)
        assert truth.cost == pytest.approx(case.figure("check_length"), abs=0.006)
