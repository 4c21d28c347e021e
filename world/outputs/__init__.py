"""What a run produces: its log, its summary, and the folder in which they are saved."""
