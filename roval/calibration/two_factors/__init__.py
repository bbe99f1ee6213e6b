"""Fitting a short-term and a long-term part to one history, by Kalman filter."""
