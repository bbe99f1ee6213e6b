"""From price histories to process parameters."""
