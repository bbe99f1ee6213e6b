"""A history of prices as arrays: its dates, its time steps and its resampling."""
