"""From results to tables, files, plots and reports."""
