"""Several assets: each group that touches is valued by itself, and the groups are added up."""
