"""Feeders, faults, reliability indices and prices. Nothing here simulates."""
