"""Fitting a random walk or a mean-reverting process to one history."""
