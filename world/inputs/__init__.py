"""A scenario with its files read and its settings laid onto the run's steps."""
