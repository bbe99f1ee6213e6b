"""Prefixes that turn a factor's name into that of a variable read off its path."""

AT_START, AVERAGE = "at_start:", "average:"
