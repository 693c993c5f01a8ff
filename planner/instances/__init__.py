"""Read benchmark files as problems."""
