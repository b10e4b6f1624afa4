"""Stochastic runs: the same flows, moving whole individuals."""
