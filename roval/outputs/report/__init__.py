"""One self-contained HTML page for those who decide."""
