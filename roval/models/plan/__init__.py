"""Config to Plan: what is owned, what it earns and pays, and what may be decided."""
