"""Model how long a drone takes to fly a course. The check keeps its own copy of the equations."""
