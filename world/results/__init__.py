"""The log, its ledger and tables, and saved runs."""
