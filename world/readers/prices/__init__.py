"""Price series."""
