"""Fitting the two-factor model to the prices of several futures contracts."""
