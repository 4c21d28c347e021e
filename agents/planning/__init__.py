"""The optimisation model that all planners share."""
