"""The planner solves routing with coverage: state a `Problem`, call `solve`, get a `Solution`."""

from planner.errors import InstanceError, PlannerError, ProblemError, UnsupportedError
from planner.instances.instance import Instance
from planner.instances.read import read_instance
from planner.problem import Hubs, Problem, Vehicle
from planner.solution import Solution, Trip
from planner.solve import solve
from planner.travel import Motion, Travel
from planner.validator import Evaluation, evaluate

__all__ = [
    "Evaluation",
    "Hubs",
    "Instance",
    "InstanceError",
    "Motion",
    "PlannerError",
    "Problem",
    "ProblemError",
    "Solution",
    "Travel",
    "Trip",
    "UnsupportedError",
    "Vehicle",
    "evaluate",
    "read_instance",
    "solve",
]
