"""Curve files: a value for each year, month, hour or contract, with the periods down or across."""
