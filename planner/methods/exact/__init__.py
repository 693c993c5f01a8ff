"""Proved optima for one covering tour, by branch, cut and price on HiGHS."""
