"""The keys of each section of a config, and the checks on a section by itself."""
