"""Stochastic dynamic programming on piecewise-linear interpolants."""
