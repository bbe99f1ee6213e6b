"""Many valuations: sweep, solve, sensitivity, compare and check."""
