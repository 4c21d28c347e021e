"""Askari and Khoshkholgh (2021)."""
