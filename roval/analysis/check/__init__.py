"""Holding configs to expected figures."""
