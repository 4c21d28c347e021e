"""Read a file in any supported format as a table of text."""
