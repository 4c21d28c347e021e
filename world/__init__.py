"""Scenarios, the simulation, its log and ledger, and file readers."""
