"""Plain simulation, for a decision on one date."""
