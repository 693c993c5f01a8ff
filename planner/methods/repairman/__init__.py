"""Solve the travelling repairman problem by a hybrid genetic algorithm, and bound its optimum."""
