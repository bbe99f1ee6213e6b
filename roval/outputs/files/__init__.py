"""CSV, JSON, XLSX and the other files that commands write."""
