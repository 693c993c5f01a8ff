"""Check a finished plan against the terrain and its limits, from geometry alone.

The check shares no code with the stages that make plans, so a mistake there is not repeated here.
"""
