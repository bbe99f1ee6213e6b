"""The expected present value of an asset's lines."""
