"""The formula language: parsed into a tree, never passed to `eval`."""
