"""Assets that touch, as one graph: the product of each asset's own states."""
