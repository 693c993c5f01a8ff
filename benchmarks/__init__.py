"""Measurements beside published figures and peers. Run one as `python -m benchmarks.NAME`."""
