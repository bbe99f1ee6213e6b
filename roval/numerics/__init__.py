"""Numerical tools that know nothing of projects."""
