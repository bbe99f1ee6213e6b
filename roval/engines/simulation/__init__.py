"""What lsm and monte_carlo share: paths, decisions on them, and standard errors."""
