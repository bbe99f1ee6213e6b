"""Backward induction on a tree or a mesh."""
