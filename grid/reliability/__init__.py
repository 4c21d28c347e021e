"""Reliability indices: analytic, hour by hour, and by Monte Carlo."""
