"""Benchmark files, read as problems."""
