"""A result as an XLSX workbook: its tables, and a model whose formulas follow from the config's."""
