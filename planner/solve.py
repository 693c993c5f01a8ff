"""Run any method on a problem, and validate its answer."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from math import inf, isclose
from typing import Any

from planner.catalogue import find_method, with_parameters
from planner.errors import PlannerError
from planner.problem import Problem
from planner.run import Run
from planner.solution import Solution, Trip
from planner.validator import evaluate


def solve(
    problem: Problem,
    method: str = "search",
    *,
    kind: str | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    effort: float = 1.0,
    initial: Iterable[Trip] | None = None,
    progress: Callable[[float], None] | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Solution:
    """Solve `problem`, and check the answer by code that the method does not share.

    Args:
        method: The name of a published method, or `search` for the default search.
        kind: The kind of problem, which picks among methods of one name, such as the bee colonies
            for `covering` and for `colored`. By default it is worked out from the problem.
        time_limit: The most seconds to take, not counting compilation. Without it, a seed repeats
            its answer.
        effort: A factor on the default search's usual amount of work, if there is no time limit.
        initial: Trips for the default search to improve.
        progress: A function that is called now and then with the share of the work done.
        parameters: Values by name, in place of the paper's. A wrong name lists the right ones.

    Raises:
        UnsupportedError: The method cannot honour a part of the problem.
    """
    # The import is deferred so that `import planner` does not load numba.
    from planner.clock import discounting_compilation

    if time_limit is not None and not time_limit > 0:
        raise PlannerError(f"the time limit must be above 0 seconds, not {time_limit:g}")
    if not 0 < effort < inf:
        raise PlannerError(f"the effort must be finite and above 0, not {effort:g}")
    if seed < 0:
        raise PlannerError(f"the seed must be 0 or more, not {seed}")
    function = with_parameters(find_method(method, kind, problem), method, parameters or {})
    plain_run = Run(
        seed,
        None if time_limit == inf else time_limit,
        effort,
        None if initial is None else tuple(initial),
        progress or Run.progress,
    )
    with discounting_compilation(plain_run) as run:
        solution = function(problem, run)
        seconds = run.elapsed_s
    return replace(_validate(problem, solution, method), seconds=seconds)


def _validate(problem: Problem, solution: Solution, method: str) -> Solution:
    """Return `solution` with the validator's own figures.

    A wrong answer is a bug in the method and not in the request, so it raises RuntimeError.
    """
    evaluation = evaluate(problem, solution.trips)
    faults = list(evaluation.faults)
    if not faults and not isclose(solution.cost, evaluation.cost, rel_tol=1e-6, abs_tol=1e-6):
        faults.append(f"it claims a cost of {solution.cost}, but has one of {evaluation.cost}")
    if faults:
        raise RuntimeError(f"the method {method!r} gave a wrong answer: {'; '.join(faults)}")
    trips = tuple(Trip(int(vehicle), tuple(map(int, stops))) for vehicle, stops in solution.trips)
    bound = evaluation.cost if solution.optimal else solution.bound
    return replace(
        solution, trips=trips, cost=evaluation.cost, shortfall=evaluation.shortfall, bound=bound
    )
