"""Real-options valuation of energy projects."""
