"""Curves over the calendar that formulas read by name."""
