"""Estimating the correlations between fitted histories, a pair at a time."""
