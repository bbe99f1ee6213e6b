"""Choosing an engine and running it, more than once where tax or unknown quantities need that."""
