"""Define the errors that the planner raises."""


class PlannerError(ValueError):
    """The request cannot be met. The message gives the cause and the remedy."""


class ProblemError(PlannerError):
    """The problem contradicts itself or has no solution."""


class InstanceError(PlannerError):
    """A benchmark file is malformed. The message names the file and the line."""


class UnsupportedError(PlannerError):
    """The chosen method cannot honour a part of the problem."""
