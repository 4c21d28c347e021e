"""Replications, paper reproductions, plots, reports and the command line."""
