"""The margin of a store and a generator over an operating year, as a part of a formula."""
