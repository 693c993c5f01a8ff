"""Decide where the drones are based, and find what each can reach from there."""
