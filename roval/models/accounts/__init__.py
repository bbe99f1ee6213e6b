"""The ledger, and the rules for tax, losses, loans, statements and metrics."""
