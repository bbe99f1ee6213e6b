"""The simulation engines: lsm and monte_carlo."""
