"""Charging schedules: the optimisation model that all planners share, and heuristic searches."""
