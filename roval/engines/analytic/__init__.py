"""Problems without a horizon, on one factor."""
