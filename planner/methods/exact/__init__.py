"""Prove the optimum for one covering tour, by branch, cut and price on HiGHS."""
