"""Reliability and siting studies of a feeder."""
