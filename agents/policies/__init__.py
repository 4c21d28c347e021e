"""Who charges how much."""
