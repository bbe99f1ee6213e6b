"""The errors and warnings that take more than one section of a config to find."""
