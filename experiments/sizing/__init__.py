"""Searching for the size of a connection, a lot, a battery or a solar array."""
