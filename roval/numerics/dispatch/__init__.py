"""The best dispatch of a store and a generator behind a grid limit, at known prices."""
