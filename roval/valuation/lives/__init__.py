"""Whole lives: a policy followed along simulated paths, with every cash flow as it falls."""
