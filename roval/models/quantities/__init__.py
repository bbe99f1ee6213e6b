"""Quantities that do not move but are not known, and who knows them when."""
