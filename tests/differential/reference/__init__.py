"""A plain, slow valuation written from the manual. It imports nothing from roval."""

from .answers import boundary, value

__all__ = ["boundary", "value"]
