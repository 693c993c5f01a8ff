import subprocess
import sys
import time
from importlib import import_module

import numpy as np
import pytest
from numba.core import event

from planner import (
    Hubs,
    Motion,
    PlannerError,
    Problem,
    Solution,
    Travel,
    Trip,
    UnsupportedError,
    Vehicle,
    solve,
)
from planner.catalogue import PUBLISHED, find_method, with_parameters
from planner.clock import discounting_compilation
from planner.instances.read import READERS
from planner.run import Run

TABLE = [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


def test_importing_the_planner_does_not_load_numba():
    check = "import planner, sys; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_every_kind_has_a_reader_and_every_method_exists():
    assert PUBLISHED.keys() == READERS.keys()
    for kind, methods in PUBLISHED.items():
        assert all(callable(find_method(name, kind, Problem(TABLE))) for name in methods)


@pytest.mark.parametrize(
    ("problem", "package"),
    [
        (Problem(TABLE), "covering"),
        (Problem(TABLE, quotas=[1]), "generalized_covering"),
        (Problem(TABLE, [Vehicle(), Vehicle()]), "colored"),
    ],
)
def test_the_problem_picks_among_methods_of_one_name(problem, package):
    assert f".{package}." in find_method("bee-colony", None, problem).__module__


def test_a_wrong_name_gets_the_right_ones():
    with pytest.raises(UnsupportedError, match="choose from search, greedy, exact"):
        solve(Problem(TABLE), "genetic", kind="photo")
    with pytest.raises(PlannerError, match="there is no method 'bees'"):
        solve(Problem(TABLE), "bees")
    with pytest.raises(UnsupportedError, match="pass kind="):
        solve(Problem(TABLE, objective="latency"), "bee-colony")


def test_a_wrong_parameter_gets_the_right_ones():
    with pytest.raises(PlannerError, match="no parameter 'ants'; choose from alpha, beta"):
        solve(Problem(TABLE), "ant-colony", parameters={"ants": 5})
    with pytest.raises(PlannerError, match="no parameter 'ants'; it has none"):
        solve(Problem(TABLE), parameters={"ants": 5})


def test_nested_parameters_are_set_beside_the_methods_own():
    method = find_method("bee-colony", "colored", None)
    given = with_parameters(method, "", {"employed": 7, "random_start": True}).keywords[
        "parameters"
    ]
    assert (given.colony.employed, given.colony.scout_limit, given.random_start) == (7, 125, True)


@pytest.mark.parametrize("terms", [{"seed": -1}, {"time_limit": 0}, {"effort": float("nan")}])
def test_senseless_terms_are_refused(terms):
    with pytest.raises(PlannerError, match="must be"):
        solve(Problem(TABLE), **terms)


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        (Solution((Trip(0, (1, 2, 1)),), 8), "visited 2 times"),
        (Solution((Trip(0, (1, 2)),), 5), "claims a cost of 5"),
    ],
)
def test_a_wrong_answer_never_reaches_the_caller(monkeypatch, answer, fault):
    monkeypatch.setattr(import_module("planner.solve"), "find_method", lambda *_: lambda *_: answer)
    with pytest.raises(RuntimeError, match=fault):
        solve(Problem(TABLE))


def test_the_clock_stands_still_while_numba_compiles(monkeypatch):
    now = [0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    with discounting_compilation(Run(began=0)) as run:
        now[0] += 1
        with event.trigger_event("numba:compiler_lock"):
            now[0] += 30
        now[0] += 2
        assert run.elapsed_s == 3


def test_too_many_stops_for_a_table_are_refused_with_advice_that_helps():
    travel = Travel(motion=Motion(np.random.default_rng(0).random((15_001, 2))))
    with pytest.raises(UnsupportedError, match=r"at most 15,000 stops.*another objective"):
        solve(Problem(travel, objective="scatter"))
    with pytest.raises(UnsupportedError, match=r"at most 15,000 stops.*a start"):
        solve(Problem(travel, [Vehicle(None)] * 2, hubs=Hubs(np.arange(2), travel)))
