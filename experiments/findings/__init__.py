"""What a study found: its runs, means and intervals, in memory and on disk."""
