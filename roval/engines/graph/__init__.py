"""A problem's states and moves as arrays, and one date's decision among them."""
