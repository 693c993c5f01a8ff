"""These are the means with which the planner and the missions write compiled code."""
