"""Read charging logs."""
