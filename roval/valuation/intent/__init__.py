"""Checks that a valid config asks the question that its writer most likely meant."""
