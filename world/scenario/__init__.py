"""A scenario's tables of settings, and how they are loaded, changed and written."""
