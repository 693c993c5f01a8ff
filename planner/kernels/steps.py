"""Mark the steps of a kernel: functions that Python never calls, each inlined always or never.

A step may not allocate, since reference counting is off: its atomic operations would cost more than
the search itself.
"""

from __future__ import annotations

from _sightroute_kernel import Function, link_into_callers


def step(function: Function) -> Function:
    """Mark a function that only a kernel or another step calls, with positional arguments."""
    return link_into_callers(function, function, "noinline")


def inline_step(function: Function) -> Function:
    """Mark a `step` that is always inlined, because it is small and hot or has one caller."""
    return link_into_callers(function, function, "alwaysinline")
