"""What agents tell one another, and what they write to the log."""
