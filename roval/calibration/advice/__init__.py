"""Choosing which fitted process to recommend, and finding reasons to doubt it."""
