"""Preparation of a run: reading a scenario's files and mapping its settings onto time steps."""
