"""The travelling repairman: a hybrid genetic algorithm, and the bounds it is judged by."""
