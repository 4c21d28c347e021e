"""Benchmarks of speed and memory, and checks against other tools and real data."""
