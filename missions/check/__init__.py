"""This is the check, which holds a finished plan to the terrain and its limits from geometry alone.

It shares no code with the stages that make plans, so a mistake there is not repeated here.
"""
