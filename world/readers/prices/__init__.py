"""Read price series."""
