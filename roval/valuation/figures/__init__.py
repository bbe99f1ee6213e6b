"""The results that are read off a solution: triggers, the worth of options, and tables."""
