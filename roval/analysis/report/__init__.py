"""The valuations behind a report."""
