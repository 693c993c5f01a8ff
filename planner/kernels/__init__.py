"""Provide the steps, records and references that the planner and missions write kernels with."""
