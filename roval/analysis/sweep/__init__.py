"""Valuing a config in many cases."""
