"""A project's cash flows, and their true expectation."""
