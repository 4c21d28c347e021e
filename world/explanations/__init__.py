"""Explanations of a run's results, computed from its log alone."""
