"""Warnings where two methods disagree, or where a series is read outside its range."""
