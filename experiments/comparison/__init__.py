"""Comparing policies over seeds and settings."""
