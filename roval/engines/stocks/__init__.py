"""What the lattice and lsm share where a problem has stocks: their levels, and the best amount."""
