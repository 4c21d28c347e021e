"""Helpers for every layer: errors, settings, arrays, the calendar and the limits on input."""
