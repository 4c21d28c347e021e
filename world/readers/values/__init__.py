"""Parse the text of cells as numbers, times and time zones."""
